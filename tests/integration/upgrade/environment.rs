//! What surrounds the operator, both when a release is recorded and when the recording is loaded.
//!
//! Stored digests cover URLs, so no URL may hold a port that differs between runs. The specs name fixed
//! hosts, and the operator reaches them through `HTTP_PROXY`, which is the scripted provider.

use k8s_openapi::api::core::v1::{ConfigMap, ServiceAccount};

use crate::connect::{serving, visitor::Visitor};
use crate::grants::keys::Key;
use crate::support::*;

pub const PROVIDER_URL: &str = "http://provider.invalid";
pub const REVOCATION_URL: &str = "http://revocation.invalid";
const PUBLIC_URL: &str = "https://connect.invalid";

/// The input Secret with the private key. It is made for each run, since no stored digest covers it.
pub const KEY_SECRET: &str = "key";
/// The browser that begins an authorization must also finish it.
const COOKIE: &str = "__Host-destination-auth=AAAAAAAAAAAAAAAAAAAAAA";
/// A poll interval and a `Retry-After`, in seconds, that no test outlasts.
pub const LONG_WAIT: u64 = 1800;

pub struct Environment<'a> {
    t: &'a Scenario,
    pub provider: Provider,
    connect_address: String,
}

impl<'a> Environment<'a> {
    pub async fn new(t: &'a Scenario) -> Self {
        t.cluster.grant_option("syncMounts").await;
        t.cluster.grant_option("restart").await;
        t.cluster.grant_option("serviceAccountTokens").await;

        let key = Key::new("P-256");
        let certificate = key.certificate("client", &[]);
        let data = json!({"tls.key": key.pem, "tls.crt": certificate});
        t.input(KEY_SECRET, data).await;
        let bundle = json!({"metadata": {"name": "ca"}, "data": {"ca.crt": certificate}});
        create(&t.cluster.api::<ConfigMap>(), bundle).await;
        let account = json!({"metadata": {
            "name": "workload",
            "labels": {"destinationauth.dev/input": "true"},
            "annotations": {"destinationauth.dev/allowed-audiences": "provider"},
        }});
        create(&t.cluster.api::<ServiceAccount>(), account).await;

        Self {
            t,
            provider: t.provider().await,
            connect_address: free_address(),
        }
    }

    pub fn launch(&self) -> Launch {
        serving(Launch::usual(), &self.connect_address, PUBLIC_URL)
            .env("HTTP_PROXY", &self.provider.url(""))
    }

    pub fn visitor(&self) -> Visitor<'a> {
        let local_url = format!("http://{}", self.connect_address);
        Visitor::new(self.t)
            .with_route(PUBLIC_URL, &local_url)
            .with_cookie(COOKIE)
    }

    /// The requests of one resource to its token endpoints, oldest first.
    pub fn token_requests(&self, resource: &str) -> Vec<Request> {
        let mut requests = self.provider.requests();
        requests.retain(
            |request| matches!(route(request), (name, "token" | "refresh") if name == resource),
        );
        requests
    }
}

/// Each resource has endpoints of its own, so that its requests can be told apart.
pub fn endpoint(resource: &str, name: &str) -> String {
    format!("{PROVIDER_URL}/{resource}/{name}")
}

/// The resource and the endpoint that a request is for.
pub fn route(request: &Request) -> (&str, &str) {
    let path = request.uri.path().trim_start_matches('/');
    path.split_once('/').unwrap()
}

/// The response of a provider that accepts everything. Each token that it issues holds `label`.
pub fn accept(request: &Request, label: &str) -> Response {
    let (resource, name) = route(request);
    let number = request.number;
    let body = match name {
        ".well-known/openid-configuration" => json!({
            "issuer": format!("{PROVIDER_URL}/{resource}"),
            "token_endpoint": endpoint(resource, "token"),
            "authorization_endpoint": endpoint(resource, "authorize"),
            "mtls_endpoint_aliases": {"token_endpoint": endpoint(resource, "mtls")},
        }),
        "device" => json!({
            "device_code": format!("planted-device-code-{number}"),
            "user_code": "BCDF-GHJK",
            "verification_uri": endpoint(resource, "confirm"),
            "interval": if resource == "pending-device-code" { LONG_WAIT } else { 1 },
            "expires_in": 86_400,
        }),
        "revoke" => json!({}),
        _ => tokens(resource, &format!("{label}-{number}")),
    };
    Response::json(200, &body)
}

fn tokens(resource: &str, id: &str) -> Value {
    let body = json!({
        "access_token": format!("planted-access-{id}"),
        "token_type": "Bearer",
        "expires_in": LONG_LIFETIME,
        "refresh_token": format!("planted-refresh-{id}"),
        "refresh_token_expires_in": 30 * 86_400,
        "scope": "read write",
        "account": "account-7",
    });
    let changes = match resource {
        "client-credentials" => json!({"refresh_token": null, "expires_in": null}),
        "jwt-bearer" | "token-exchange" | "service-account" | "entered-password" | "backoff"
        | "consumers" => json!({"refresh_token": null}),
        _ => json!({}),
    };
    merged(body, changes)
}
