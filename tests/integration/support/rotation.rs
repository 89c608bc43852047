//! A provider with refresh token rotation, which revokes the grant when a used token comes back.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use serde_json::{Value, json};

use super::{Auth, LONG_LIFETIME, Provider, Request, Response, Scenario, code_grant, merged};

/// The refresh token in the response to the request with this number. The supplied one is 0.
pub fn refresh_token(number: usize) -> String {
    format!("planted-refresh-{number}")
}

/// Makes the response from the request's number and the standard body.
type Shape = Box<dyn FnMut(usize, Value) -> Response + Send>;

struct Grant {
    newest: String,
    /// The token before the newest, and the time of its first use.
    previous: Option<(String, Instant)>,
    grace_period: Duration,
    revoked_because: Option<String>,
    ignored_request: Option<usize>,
    shape: Shape,
}

impl Grant {
    fn respond(&mut self, request: &Request) -> Response {
        if self.ignored_request == Some(request.number) {
            return Response::never();
        }
        let form = request.form();
        let sent = form["refresh_token"].as_str().unwrap_or_default();
        if sent == self.newest {
            self.previous = Some((sent.to_owned(), Instant::now()));
        } else if !self.is_within_grace_period(sent) {
            let cause = format!("request {} sent {sent:?}", request.number);
            self.revoked_because.get_or_insert(cause);
        }
        if self.revoked_because.is_some() {
            return Response::refusal("invalid_grant", "The grant is revoked");
        }
        self.newest = refresh_token(request.number);
        let body = json!({
            "access_token": format!("planted-access-{}", request.number),
            "refresh_token": self.newest,
            "token_type": "Bearer",
            "expires_in": LONG_LIFETIME,
        });
        (self.shape)(request.number, body)
    }

    fn is_within_grace_period(&self, token: &str) -> bool {
        self.previous.as_ref().is_some_and(|(previous, used_at)| {
            previous == token && used_at.elapsed() < self.grace_period
        })
    }
}

pub struct Rotation {
    pub provider: Provider,
    grant: Arc<Mutex<Grant>>,
}

impl Rotation {
    /// It accepts each refresh token once. The first is in the input Secret `consent`.
    pub async fn strict(t: &Scenario) -> Self {
        Self::with_grace_period(t, 0).await
    }

    /// For this many seconds a used token gets a new successor, which invalidates the earlier one.
    pub async fn with_grace_period(t: &Scenario, seconds: u64) -> Self {
        t.input("consent", json!({"refreshToken": refresh_token(0)}))
            .await;
        let grant = Arc::new(Mutex::new(Grant {
            newest: refresh_token(0),
            previous: None,
            grace_period: Duration::from_secs(seconds),
            revoked_because: None,
            ignored_request: None,
            shape: Box::new(|_, body| Response::json(200, &body)),
        }));
        let (provider, shared) = (t.provider().await, Arc::clone(&grant));
        provider.respond(move |request| shared.lock().unwrap().respond(request));
        Self { provider, grant }
    }

    pub fn spec(&self, changes: Value) -> Value {
        self.provider
            .spec(merged(code_grant(&["client", "consent"]), changes))
    }

    /// Changes what is sent back once a token has rotated, given the request's number and the standard body.
    pub fn shape(&self, shape: impl FnMut(usize, Value) -> Response + Send + 'static) {
        self.grant.lock().unwrap().shape = Box::new(shape);
    }

    /// The request with this number gets no response, and leaves its refresh token unused.
    pub fn ignore_request(&self, number: usize) {
        self.grant.lock().unwrap().ignored_request = Some(number);
    }

    #[track_caller]
    pub fn assert_not_revoked(&self) {
        let cause = self.grant.lock().unwrap().revoked_because.clone();
        assert_eq!(cause, None, "the provider revoked the grant");
    }

    /// Forces a renewal, and asserts that the provider accepts the refresh token that is sent.
    pub async fn assert_renews(&self, auth: &Auth<'_>) {
        self.assert_not_revoked();
        let before = self.provider.requests().len();
        let status = auth.refresh().await;
        self.assert_not_revoked();
        assert!(
            self.provider.requests().len() > before,
            "nothing was sent: {status}"
        );
        auth.until("Renewable", |status| status.is("Renewable"))
            .await;
    }
}
