//! A Keycloak realm of the test's own: a real provider, which also verifies its tokens.

use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use super::{
    CLIENT_ID, CLIENT_SECRET, PASSWORD, USERNAME, cluster::unique_name, http_client, merged,
    repo_path, rig_variable, spec_for,
};

pub const PUBLIC_CLIENT_ID: &str = "test-public-client";

#[derive(Clone)]
pub struct Realm {
    server: String,
    name: String,
    http: reqwest::Client,
}

impl Realm {
    /// The demo's realm under a new name, with the tests' clients and user, and `changes` merged in.
    /// Its refresh tokens are single-use, and reusing one also revokes its successor.
    pub(super) async fn create(changes: Value) -> Self {
        let server = rig_variable("DAUTH_TEST_KEYCLOAK_URL");
        let realm = Self {
            server,
            name: unique_name(),
            http: http_client(),
        };

        let demo = std::fs::read_to_string(repo_path("tools/demo-realm.json")).unwrap();
        let mut settings: Value = serde_json::from_str(&demo).unwrap();
        settings["realm"] = json!(realm.name);
        extend(
            &mut settings["clients"],
            json!({"clientId": CLIENT_ID, "secret": CLIENT_SECRET}),
        );
        let public = json!({
            "clientId": PUBLIC_CLIENT_ID,
            "publicClient": true,
            "secret": null,
            "serviceAccountsEnabled": false,
        });
        extend(&mut settings["clients"], public);
        let user = json!({
            "username": USERNAME,
            "email": "test-user@example.com",
            "credentials": [{"type": "password", "value": PASSWORD}],
        });
        extend(&mut settings["users"], user);

        send(
            realm
                .as_admin(Method::POST, "")
                .await
                .json(&merged(settings, changes)),
        )
        .await;
        realm
    }

    pub fn url(&self) -> String {
        format!("{}/realms/{}", self.server, self.name)
    }

    pub fn endpoint(&self, name: &str) -> String {
        format!("{}/protocol/openid-connect/{name}", self.url())
    }

    /// A client-credentials spec for this realm, with `changes` merged in.
    pub fn spec(&self, changes: Value) -> Value {
        spec_for(
            &self.endpoint("token"),
            merged(json!({"scope": ["openid"]}), changes),
        )
    }

    /// Whose token this is, if Keycloak accepts it. It must have the scope `openid`.
    pub async fn owner_of(&self, access_token: &str) -> Option<String> {
        let request = self
            .http
            .get(self.endpoint("userinfo"))
            .bearer_auth(access_token);
        let response = request.send().await.unwrap();
        if response.status() == 401 {
            return None;
        }
        let claims: Value = response.error_for_status().unwrap().json().await.unwrap();
        Some(claims["preferred_username"].as_str().unwrap().to_owned())
    }

    /// Signs the user in, and returns the refresh token.
    pub async fn new_refresh_token(&self) -> String {
        let grant = [
            ("grant_type", "password"),
            ("scope", "openid"),
            ("username", USERNAME),
            ("password", PASSWORD),
        ];
        let response = self.ask_for_token(&grant).await;
        response["refresh_token"]
            .as_str()
            .unwrap_or_else(|| panic!("{response}"))
            .to_owned()
    }

    /// Calls the token endpoint as the tests' client, and returns the response, even if it is an error.
    pub async fn ask_for_token(&self, grant: &[(&str, &str)]) -> Value {
        let form = [
            grant,
            &[("client_id", CLIENT_ID), ("client_secret", CLIENT_SECRET)],
        ]
        .concat();
        let response = self
            .http
            .post(self.endpoint("token"))
            .form(&form)
            .send()
            .await
            .unwrap();
        response.json().await.unwrap()
    }

    /// Registers a confidential client with a service account, and `changes` merged in.
    pub async fn add_client(&self, id: &str, changes: Value) {
        let client = json!({
            "clientId": id,
            "secret": CLIENT_SECRET,
            "serviceAccountsEnabled": true,
            "directAccessGrantsEnabled": true,
        });
        self.admin(Method::POST, "/clients", Some(merged(client, changes)))
            .await;
    }

    /// Ends every session, which revokes every refresh token.
    pub async fn sign_everyone_out(&self) {
        let users = self.admin(Method::GET, "/users", None).await;
        for user in users.as_array().unwrap() {
            let path = format!("/users/{}/logout", user["id"].as_str().unwrap());
            self.admin(Method::POST, &path, None).await;
        }
    }

    /// How often Keycloak logged an event, such as `LOGIN` or `REFRESH_TOKEN_ERROR`.
    pub async fn count(&self, event: &str) -> usize {
        let path = format!("/events?type={event}&max=10000");
        self.admin(Method::GET, &path, None)
            .await
            .as_array()
            .unwrap()
            .len()
    }

    /// Calls the admin API at a path below this realm.
    pub async fn admin(&self, method: Method, path: &str, body: Option<Value>) -> Value {
        let request = self
            .as_admin(method, &format!("/{}{path}", self.name))
            .await;
        send(if let Some(body) = body {
            request.json(&body)
        } else {
            request
        })
        .await
    }

    /// Keycloak slows down as realms pile up.
    pub(super) async fn delete(&self) {
        self.admin(Method::DELETE, "", None).await;
    }

    async fn as_admin(&self, method: Method, path: &str) -> RequestBuilder {
        let url = format!(
            "{}/realms/master/protocol/openid-connect/token",
            self.server
        );
        let login = self.http.post(url).basic_auth("admin", Some("admin"));
        let response = send(login.form(&[("grant_type", "client_credentials")])).await;
        let request = self
            .http
            .request(method, format!("{}/admin/realms{path}", self.server));
        request.bearer_auth(response["access_token"].as_str().unwrap())
    }
}

/// Appends a copy of the list's first item, with `changes` merged in.
fn extend(list: &mut Value, changes: Value) {
    let item = merged(list[0].clone(), changes);
    list.as_array_mut().unwrap().push(item);
}

async fn send(request: RequestBuilder) -> Value {
    let response = request.send().await.unwrap();
    let (url, status) = (response.url().clone(), response.status());
    let body = response.text().await.unwrap();
    assert!(
        status.is_success(),
        "Keycloak answered {status} at {url}: {body}"
    );
    serde_json::from_str(&body).unwrap_or_default()
}
