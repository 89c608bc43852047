//! The CRD's CEL rules, for a file that has met no API server.

use crate::api::{ClientAuthenticationMethod as Method, DataField, GrantType, Spec};

/// The field and the fault of each rule that the spec breaks.
pub fn broken(spec: &Spec) -> Vec<(&'static str, &'static str)> {
    let uses_basic = spec
        .options
        .as_ref()
        .is_some_and(|options| options.use_basic_auth == Some(true));
    let disagrees = |field: &DataField| {
        field
            .source
            .zip(field.field_type)
            .is_some_and(|(one, other)| one != other)
    };
    let is_bad_key = |field: &DataField| {
        field.authentication_response_path.is_some() && !is_secret_key(&field.name)
    };
    let rules = [
        (
            spec.lacks_token_url() && spec.issuer_url.is_none(),
            "accessTokenUrl",
            "this field is missing. Set it to the token endpoint, set issuerUrl, or describe the request in accessTokenRequest.",
        ),
        (
            spec.scope.is_some() && spec.scopes.is_some(),
            "scopes",
            "scope and scopes mean the same. Keep one.",
        ),
        (
            uses_basic && spec.client_authentication.is_some(),
            "clientAuthentication",
            "options.useBasicAuth also says how the client authenticates. Keep one.",
        ),
        (
            spec.fields().iter().any(disagrees),
            "authenticationDataFields",
            "source and fieldType mean the same, and disagree in one field. Remove fieldType.",
        ),
        (
            spec.fields().iter().any(is_bad_key),
            "authenticationDataFields",
            "a captured field becomes a Secret key. Use only letters, digits, '-', '_' and '.' in its name.",
        ),
        (
            spec.auth_data
                .iter()
                .flatten()
                .any(|entry| entry.value.is_some() == entry.value_from.is_some()),
            "authData",
            "each entry needs either value or valueFrom.",
        ),
    ];
    let broken = rules
        .into_iter()
        .chain(pairings(spec))
        .filter(|(is_broken, ..)| *is_broken)
        .map(|(_, field, fault)| (field, fault));
    let with_password =
        urls(spec).filter(|(_, url)| url.split('/').nth(2).is_some_and(|host| host.contains('@')));
    let fault = "a URL cannot hold a user name or password. Use clientId, clientSecret and options.useBasicAuth.";
    broken
        .chain(with_password.map(|(field, _)| (field, fault)))
        .collect()
}

/// The rules that tie a grant or a method to its settings.
fn pairings(spec: &Spec) -> [(bool, &'static str, &'static str); 8] {
    let uses = |method| spec.client_method() == Some(method);
    let lacks = |url: &Option<String>| url.is_none() && spec.issuer_url.is_none();
    [
        (
            spec.assertion.is_some() != (spec.grant == GrantType::JwtBearer),
            "assertion",
            "this field and grant: OAUTH2_JWT_BEARER go together. Set both or neither.",
        ),
        (
            spec.token_exchange.is_some() != (spec.grant == GrantType::TokenExchange),
            "tokenExchange",
            "this field and grant: OAUTH2_TOKEN_EXCHANGE go together. Set both or neither.",
        ),
        (
            spec.subject_token()
                .is_some_and(|it| it.secret_key_ref.is_some() == it.service_account.is_some()),
            "tokenExchange.subjectToken",
            "set either secretKeyRef or serviceAccount.",
        ),
        (
            spec.grant == GrantType::DeviceCode && lacks(&spec.device_authorization_url),
            "deviceAuthorizationUrl",
            "the device grant starts here. Set it, or set issuerUrl to discover it.",
        ),
        (
            spec.revokes_on_delete() && lacks(&spec.revocation_url),
            "revocationUrl",
            "revokeOnDelete needs it. Set it, or set issuerUrl to discover it.",
        ),
        (
            spec.private_key_jwt().is_some() != uses(Method::PrivateKeyJwt),
            "clientAuthentication.privateKeyJwt",
            "this field and method: PrivateKeyJwt go together. Set both or neither.",
        ),
        (
            spec.client_service_account().is_some() != uses(Method::ServiceAccountToken),
            "clientAuthentication.serviceAccountToken",
            "this field and method: ServiceAccountToken go together. Set both or neither.",
        ),
        (
            uses(Method::TlsClientAuth) && spec.client_certificate().is_none(),
            "tls.clientCertificateSecretRef",
            "TlsClientAuth presents a certificate. Name its Secret here.",
        ),
    ]
}

/// The source of each URL, with its field.
pub fn urls(spec: &Spec) -> impl Iterator<Item = (&'static str, &str)> {
    let custom = spec
        .access_token_request
        .as_ref()
        .map(|request| &request.url_based_destination.url.value);
    let urls = [
        ("accessTokenUrl", spec.access_token_url.as_ref()),
        ("refreshTokenUrl", spec.refresh_token_url.as_ref()),
        ("authorizationUrl", spec.authorization_url.as_ref()),
        (
            "deviceAuthorizationUrl",
            spec.device_authorization_url.as_ref(),
        ),
        ("revocationUrl", spec.revocation_url.as_ref()),
        ("issuerUrl", spec.issuer_url.as_ref()),
        ("accessTokenRequest.urlBasedDestination.url", custom),
    ];
    urls.into_iter()
        .filter_map(|(field, url)| Some((field, url?.as_str())))
}

pub fn is_secret_key(name: &str) -> bool {
    name.chars()
        .all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
}
