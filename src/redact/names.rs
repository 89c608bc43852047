//! Tells from its name whether a value is a credential.

/// Whether a value of this name is surely a credential. `token_format` and `keyId` are not.
pub fn is_credential(name: &str) -> bool {
    #[rustfmt::skip]
    const ENDINGS: &[&str] = &[
        "secret", "secretvalue", "password", "passwd", "pwd", "passphrase", "token", "key", "credential",
        "credentials", "assertion", "jwt", "authorization", "auth", "cookie", "signature", "sig", "device_code",
        "devicecode",
    ];
    let name = name.to_ascii_lowercase();
    let name = name.trim_end_matches(|c: char| !c.is_ascii_alphabetic());
    ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// Whether it might be one.
pub fn may_be_credential(name: &str) -> bool {
    #[rustfmt::skip]
    const WORDS: &[&str] = &[
        "token", "secret", "password", "key", "credential", "assertion", "jwt", "cookie", "authorization", "verifier",
    ];
    let name = name.to_ascii_lowercase();
    is_credential(&name)
        || (WORDS.iter().any(|word| name.contains(word)) && !describes_credential(&name))
}

pub(super) fn describes_credential(name: &str) -> bool {
    ["type", "expir", "url", "uri", "endpoint", "scope"]
        .iter()
        .any(|word| name.to_ascii_lowercase().contains(word))
}
