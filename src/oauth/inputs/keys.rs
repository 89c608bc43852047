//! Private keys and certificates, read in the forms that providers hand out. Errors complete a sentence about the field.

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{self, EcdsaKeyPair, Ed25519KeyPair, RsaEncoding, RsaKeyPair};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rustls::InconsistentKeys;
use rustls::crypto::aws_lc_rs::sign::any_supported_type;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;

use crate::api::Algorithm;

const UNSUPPORTED: &str = "the key is damaged, or of a kind that is not supported. \
    Use RSA of 2048 bits or more, EC on P-256 or P-384, or Ed25519.";

/// PKCS#1, PKCS#8 or SEC1.
pub fn private_key(text: &str) -> Result<PrivateKeyDer<'static>, &'static str> {
    if text.contains("ENCRYPTED PRIVATE KEY") || text.contains("Proc-Type: 4,ENCRYPTED") {
        return Err("the key is encrypted. Store it without its passphrase: openssl pkey -in FILE");
    }
    PrivateKeyDer::from_pem_slice(repair_pem(text).as_bytes()).map_err(|_| {
        if text.contains("OPENSSH PRIVATE KEY") {
            "the key is in OpenSSH's format. Convert it to PEM: ssh-keygen -p -m PKCS8 -f FILE"
        } else if text.trim_start().starts_with('{') {
            "this is JSON with no PEM key under private_key. Store the key alone, as PEM; a JWK must be converted."
        } else if text.contains("PRIVATE KEY-----") {
            "the key's PEM is damaged. Store the whole file again."
        } else if text.contains("PUBLIC KEY-----") || text.contains("CERTIFICATE-----") {
            "this is a public key or a certificate. Store the private key."
        } else {
            "this holds no private key. It should be PEM, or a JSON key file with private_key."
        }
    })
}

/// The certificate of `key`, and any that follow it.
pub fn certificates(
    text: &str,
    key: &PrivateKeyDer,
) -> Result<Vec<CertificateDer<'static>>, &'static str> {
    let chain = CertificateDer::pem_slice_iter(repair_pem(text).as_bytes())
        .collect::<Result<Vec<_>, _>>()
        .ok();
    let chain = chain
        .filter(|chain| !chain.is_empty())
        .ok_or("this holds no PEM certificate. Store one.")?;
    let certified = CertifiedKey::new(chain, any_supported_type(key).map_err(|_| UNSUPPORTED)?);
    match certified.keys_match() {
        Ok(()) => Ok(certified.cert),
        Err(rustls::Error::InconsistentKeys(InconsistentKeys::KeyMismatch)) => Err(
            "the certificate does not match the private key. Store the two that belong together.",
        ),
        Err(_) => Err("the certificate cannot be read. It must be X.509 version 3."),
    }
}

/// A key and its certificates as one PEM file that holds nothing else.
pub fn identity(key: &PrivateKeyDer, chain: &[CertificateDer]) -> String {
    let block = |label, der| {
        format!(
            "-----BEGIN {label}-----\n{}\n-----END {label}-----\n",
            STANDARD.encode(der)
        )
    };
    let label = match key {
        PrivateKeyDer::Pkcs1(_) => "RSA PRIVATE KEY",
        PrivateKeyDer::Sec1(_) => "EC PRIVATE KEY",
        _ => "PRIVATE KEY",
    };
    chain
        .iter()
        .map(|der| block("CERTIFICATE", der.as_ref()))
        .chain([block(label, key.secret_der())])
        .collect()
}

/// Undoes what copying does to PEM: `\n` escapes and quotes from JSON, CRLF, indentation and lost line breaks.
fn repair_pem(text: &str) -> String {
    let text = text
        .replace("\\r", "")
        .replace("\\n", "\n")
        .replace("\\/", "/");
    // A form field or a shell variable turns the line breaks into spaces, or drops them.
    let text = text
        .replace("-----END", "\n-----END")
        .replace("KEY-----", "KEY-----\n");
    text.lines()
        .flat_map(|line| [line.trim().trim_matches(['"', ',']), "\n"])
        .collect()
}

/// A key, ready for one algorithm. It has no `Debug`, so it cannot be logged by accident.
pub struct SigningKey {
    pub algorithm: Algorithm,
    pair: Pair,
}

enum Pair {
    Rsa(RsaKeyPair, &'static dyn RsaEncoding),
    Ec(EcdsaKeyPair),
    Ed(Ed25519KeyPair),
}

impl SigningKey {
    pub fn new(key: &PrivateKeyDer, wanted: Option<Algorithm>) -> Result<Self, &'static str> {
        use Algorithm::{EdDsa, Es256, Es384, Rs256};
        let read = |algorithm| {
            Some(Self {
                algorithm,
                pair: Pair::read(key.secret_der(), algorithm)?,
            })
        };
        let default = [Rs256, Es256, Es384, EdDsa]
            .into_iter()
            .find_map(read)
            .ok_or(UNSUPPORTED)?;
        let mismatch = match default.algorithm {
            Es256 => "the algorithm does not match the key, which is EC on P-256. Use ES256.",
            Es384 => "the algorithm does not match the key, which is EC on P-384. Use ES384.",
            EdDsa => "the algorithm does not match the key, which is Ed25519. Use EdDSA.",
            _ => {
                "the algorithm does not match the key, which is RSA. Use one that starts with RS or PS."
            }
        };
        match wanted {
            Some(wanted) => read(wanted).ok_or(mismatch),
            None => Ok(default),
        }
    }

    /// The signature as RFC 7518 §3 writes it.
    pub fn sign(&self, message: &[u8]) -> Option<Vec<u8>> {
        let random = SystemRandom::new();
        match &self.pair {
            Pair::Rsa(pair, padding) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(*padding, &random, message, &mut signature)
                    .ok()
                    .map(|()| signature)
            }
            Pair::Ec(pair) => Some(pair.sign(&random, message).ok()?.as_ref().to_vec()),
            Pair::Ed(pair) => Some(pair.try_sign(message).ok()?.as_ref().to_vec()),
        }
    }
}

impl Pair {
    fn read(der: &[u8], algorithm: Algorithm) -> Option<Self> {
        let rsa = |padding: &'static dyn RsaEncoding| {
            Some(Self::Rsa(
                RsaKeyPair::from_pkcs8(der)
                    .or_else(|_| RsaKeyPair::from_der(der))
                    .ok()?,
                padding,
            ))
        };
        let ec = |curve| {
            EcdsaKeyPair::from_private_key_der(curve, der)
                .ok()
                .map(Self::Ec)
        };
        match algorithm {
            Algorithm::Rs256 => rsa(&signature::RSA_PKCS1_SHA256),
            Algorithm::Rs384 => rsa(&signature::RSA_PKCS1_SHA384),
            Algorithm::Rs512 => rsa(&signature::RSA_PKCS1_SHA512),
            Algorithm::Ps256 => rsa(&signature::RSA_PSS_SHA256),
            Algorithm::Ps384 => rsa(&signature::RSA_PSS_SHA384),
            Algorithm::Ps512 => rsa(&signature::RSA_PSS_SHA512),
            Algorithm::Es256 => ec(&signature::ECDSA_P256_SHA256_FIXED_SIGNING),
            Algorithm::Es384 => ec(&signature::ECDSA_P384_SHA384_FIXED_SIGNING),
            Algorithm::EdDsa => Ed25519KeyPair::from_pkcs8_maybe_unchecked(der)
                .ok()
                .map(Self::Ed),
        }
    }
}
