//! A strict provider: a refresh token works once, and using it again revokes its successors.

use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use crate::oauth::{ProviderRequest, Response, testing};

pub const HOST: &str = "provider.example";
pub const SUPPLIED: &str = "refresh-0";

pub struct Provider {
    pub lifetime: SignedDuration,
    /// When each access token was issued. `access-n` and `refresh-n` come together, counting from 1.
    pub issued: Vec<Timestamp>,
    /// The numbers of the refresh tokens that work, and of those that were used.
    pub live: Vec<usize>,
    pub replaced: Vec<usize>,
}

pub fn number(token: &str) -> usize {
    token.rsplit('-').next().unwrap().parse().unwrap()
}

/// The refresh token in the request as it would go over the wire.
pub fn sent_refresh_token(request: &ProviderRequest) -> Option<usize> {
    let mut form = form_urlencoded::parse(request.http.body.as_ref()?.as_bytes());
    form.find(|(name, _)| name == "refresh_token")
        .map(|(_, token)| number(&token))
}

impl Provider {
    pub fn new(lifetime: SignedDuration) -> Self {
        Self {
            lifetime,
            issued: Vec::new(),
            live: vec![number(SUPPLIED)],
            replaced: Vec::new(),
        }
    }

    /// The response, and the number of the tokens in it.
    pub fn respond(
        &mut self,
        request: &ProviderRequest,
        now: Timestamp,
    ) -> (Response, Option<usize>) {
        let refusal = (
            testing::response(400, &json!({"error": "invalid_grant"})),
            None,
        );
        if request.http.host() != HOST {
            return refusal;
        }
        if let Some(sent) = sent_refresh_token(request) {
            if !self.live.contains(&sent) {
                self.live.clear();
                return refusal;
            }
            self.live.retain(|live| *live != sent);
            self.replaced.push(sent);
        }
        self.issued.push(now);
        let number = self.issued.len();
        let mut body = json!({"access_token": format!("access-{number}"), "expires_in": self.lifetime.as_secs()});
        if !request
            .http
            .body
            .as_ref()
            .unwrap()
            .contains("client_credentials")
        {
            self.live.push(number);
            body["refresh_token"] = json!(format!("refresh-{number}"));
        }
        (testing::response(200, &body), Some(number))
    }

    pub fn expiry_of(&self, number: usize) -> Timestamp {
        self.issued[number - 1] + self.lifetime
    }
}
