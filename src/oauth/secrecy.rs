//! Which pieces of text in an exchange are credentials.

use serde_json::{Value, json};

use super::issued::Harvest;
use super::render::Source;
use super::values::{Values, text_of};
use super::{Endpoint, Exchange, Redactor, Request, render};
use crate::api::DataField;
use crate::api::names::CLIENT_ID;

/// What the operator itself puts in a request.
const STANDARD_WORDS: &str = "grant_type client_credentials authorization_code refresh_token client_id client_secret \
                              username password redirect_uri code_verifier application x-www-form-urlencoded destination-auth \
                              client_assertion_type client-assertion-type grant-type jwt-bearer token-exchange device_code \
                              subject_token_type requested_token_type token-type access_token token_type_hint audience resource \
                              well-known openid-configuration oauth-authorization-server";

impl Exchange {
    /// Knows every credential that the request holds.
    pub fn redactor(&self) -> Redactor {
        let mut redactor = Redactor::of(&self.values);
        self.config
            .values
            .secrets()
            .for_each(|value| redactor.add_all(value));
        self.config.proofs.add_to(&mut redactor);
        self.computed_words()
            .iter()
            .for_each(|word| redactor.add(word));
        redactor
    }

    pub(super) fn redactor_for(&self, harvest: &Harvest, response: &Value) -> Redactor {
        let mut redactor = self.redactor();
        redactor.add_suspects(response);
        for (name, text) in &harvest.found {
            let is_password = self
                .config
                .spec
                .field(name)
                .is_some_and(DataField::is_password);
            if is_password || super::redact::names_a_credential(name) {
                redactor.add(text.expose());
            }
        }
        let values = self.values_after(&harvest.found);
        for (name, source) in render::response_fields(&self.config.spec) {
            // What an earlier reply's value was made from is no longer known.
            if !harvest.found.contains_key(name)
                || reads_credential(&source, &values, response, &redactor)
            {
                values.text(name).iter().for_each(|text| redactor.add(text));
            }
        }
        redactor
    }

    /// Whether the granted scope may stand in status.
    pub(super) fn is_scope_public(&self, scope: &str, harvest: &Harvest, response: &Value) -> bool {
        scope.split(' ').all(|granted| {
            self.config
                .spec
                .scopes()
                .iter()
                .any(|asked| asked == granted)
        }) || !self.redactor_for(harvest, response).finds_any_in(scope)
    }

    /// Words in the request that stand nowhere in the spec. A template may have made them from
    /// a credential, as a signature is, and then no encoding of that credential would match them.
    fn computed_words(&self) -> Vec<String> {
        let spec = &self.config.spec;
        let mut public: Vec<String> = render::request_sources(spec)
            .iter()
            .map(|it| it.text().to_owned())
            .collect();
        public.extend(
            spec.scopes()
                .iter()
                .cloned()
                .chain(self.values.text(CLIENT_ID))
                .chain(self.values.public_texts()),
        );
        public.extend([
            STANDARD_WORDS.to_owned(),
            self.config.user_context().to_string(),
        ]);
        public.extend(
            spec.token_exchange
                .iter()
                .map(|settings| json!(settings).to_string()),
        );
        public.extend(
            Endpoint::ALL
                .iter()
                .filter_map(|it| Some(self.config.url_of(*it)?.text().to_owned())),
        );
        public.extend(
            spec.access_token_request
                .iter()
                .filter_map(|it| it.http_template.as_ref()?.content_type.clone()),
        );
        public.extend(
            render::token_params(spec)
                .chain(render::refresh_params(spec))
                .chain(render::authorization_params(spec))
                .map(|(name, _)| name.to_owned()),
        );

        let Request {
            url, headers, body, ..
        } = &self.request;
        let headers = headers
            .values()
            .map(|value| String::from_utf8_lossy(value.as_bytes()));
        let parts = [
            url.path(),
            url.query().unwrap_or_default(),
            body.as_deref().unwrap_or_default(),
        ];
        let sent = headers.chain(
            parts.map(|part| percent_encoding::percent_decode_str(part).decode_utf8_lossy()),
        );
        let sent = sent.collect::<Vec<_>>().join(" ");
        sent.split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c))
            .filter(|word| word.len() >= 8 && !public.iter().any(|text| text.contains(word)))
            .map(str::to_owned)
            .collect()
    }
}

/// A filter can disguise a credential, so what a template reads counts, not what it prints.
pub fn reads_credential(
    source: &Source,
    values: &Values,
    response: &Value,
    redactor: &Redactor,
) -> bool {
    source
        .reads()
        .iter()
        .any(|path| is_secret(path, values, response, redactor))
}

fn is_secret(path: &[String], values: &Values, response: &Value, redactor: &Redactor) -> bool {
    let holds_credential =
        |value: &Value| text_of(value).is_some_and(|text| redactor.finds_any_in(&text));
    let path: Vec<&str> = path.iter().map(String::as_str).collect();
    match path.as_slice() {
        [] | ["authData"] => true,
        ["authData", name, ..] => values
            .get(name)
            .is_some_and(|entry| entry.secret || holds_credential(&entry.value)),
        ["response", "status"] => false,
        ["response", "headers", name, ..] => response
            .get("headers")
            .and_then(|all| all.get(name.to_ascii_lowercase()))
            .is_some_and(holds_credential),
        ["response", rest @ ..] => {
            let read = rest.iter().try_fold(response, |value, step| match value {
                Value::Object(entries) => entries.get(*step),
                // An index or a property of a list or string reads some part of it.
                other => Some(other),
            });
            read.is_some_and(holds_credential)
        }
        _ => false,
    }
}
