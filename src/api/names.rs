//! Labels, annotations, keys and value names that users and workloads depend on.

/// The operator's name as a field manager, an Event source and a user agent.
pub const OPERATOR: &str = "destination-auth";

/// The prefix of every label and annotation below.
pub const PREFIX: &str = "destinationauth.dev/";
/// Label, set to `true` by the user, that lets a Secret be read as an input.
pub const INPUT_LABEL: &str = "destinationauth.dev/input";
/// Annotation on an input Secret that limits where its values may be sent.
pub const ALLOWED_HOSTS_ANNOTATION: &str = "destinationauth.dev/allowed-hosts";
/// Annotation on a ServiceAccount that lists the audiences for which its tokens may be minted.
pub const ALLOWED_AUDIENCES_ANNOTATION: &str = "destinationauth.dev/allowed-audiences";
/// Finalizer on a resource, while `spec.revokeOnDelete` is set.
pub const REVOKE_FINALIZER: &str = "destinationauth.dev/revoke";
/// Annotation on a resource; each new value forces one attempt.
pub const REFRESH_ANNOTATION: &str = "destinationauth.dev/refresh-requested-at";
/// Annotation on a resource; each new value voids its link to the connect page and offers a new one.
pub const LINK_ANNOTATION: &str = "destinationauth.dev/link-requested-at";
/// Label on the operator's own Secrets: `token` or `grant`.
pub const ROLE_LABEL: &str = "destinationauth.dev/role";
/// Label on a grant Secret while it records a request that a new leader must repeat within a grace period.
pub const ATTEMPT_LABEL: &str = "destinationauth.dev/attempt";
/// Annotation on the operator's own Secrets that names their resource. Unlike an owner reference,
/// it survives a backup and restore.
pub const OWNER_ANNOTATION: &str = "destinationauth.dev/owner";
/// Annotation on a token Secret that records how its token was issued.
pub const RECORD_ANNOTATION: &str = "destinationauth.dev/record";
/// Followed by a resource's name, an annotation on pods and pod templates: when its token last changed.
pub const TOKEN_ANNOTATION_PREFIX: &str = "token.destinationauth.dev/";

pub const ACCESS_TOKEN: &str = "accessToken";
pub const ASSERTION: &str = "assertion";
pub const AUTHORIZATION: &str = "authorization";
pub const AUTHORIZATION_CODE: &str = "authorizationCode";
pub const AUTHORIZATION_STATE: &str = "authorizationState";
pub const CLIENT_ASSERTION: &str = "clientAssertion";
pub const CLIENT_ID: &str = "clientId";
pub const CLIENT_SECRET: &str = "clientSecret";
pub const CODE_VERIFIER: &str = "codeVerifier";
pub const CONSENT_URL: &str = "consentUrl";
pub const DEVICE_CODE: &str = "deviceCode";
pub const DPOP_NONCE: &str = "dpopNonce";
pub const EXPIRES_AT: &str = "expiresAt";
pub const EXPIRES_IN: &str = "expiresIn";
pub const ID_TOKEN: &str = "idToken";
pub const PASSWORD: &str = "password";
pub const REDIRECT_URI: &str = "redirectUri";
pub const REFRESH_TOKEN: &str = "refreshToken";
pub const REFRESH_TOKEN_EXPIRATION: &str = "refreshTokenExpiration";
pub const SCOPE: &str = "scope";
pub const SUBJECT_TOKEN: &str = "subjectToken";
pub const TOKEN_TYPE: &str = "tokenType";
pub const USERNAME: &str = "username";

/// Kubernetes allows 253 characters, and [`grant_secret`] adds six.
pub const MAX_RESOURCE_NAME_LEN: usize = 247;

/// The name of a resource's grant Secret.
pub fn grant_secret(resource: &str) -> String {
    format!("{resource}-grant")
}
