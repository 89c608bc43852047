//! Why a request got no response.

use std::error::Error;

use super::send_guard::Withheld;
use super::ssrf_guard::Forbidden;
use crate::api::Reason;
use crate::oauth::{ProviderRequest, RequestError, RequestErrorKind};
use crate::problem::{Problem, WILL_RETRY};

#[derive(Debug, thiserror::Error)]
pub enum SendError {
    #[error(transparent)]
    Rejected(#[from] Problem),
    #[error(transparent)]
    Forbidden(#[from] Forbidden),
    #[error(transparent)]
    Http(#[from] reqwest::Error),
    #[error("no complete reply in time")]
    TimedOut,
    #[error("the reply is over 1 MiB")]
    TooLarge,
    #[error("the request was withheld")]
    Withheld,
}

/// Classes the error, and says what to do about it.
pub fn explain(error: SendError, request: &ProviderRequest) -> RequestError {
    let http = &request.http;
    let redactor = request.redactor();
    let (field, host) = (&http.url_field, redactor.clean(http.host()));
    let unavailable = |kind, message: String| {
        RequestError::new(kind, Problem::new(Reason::ProviderUnavailable, message))
    };
    let forbidden = |rule: &Forbidden| {
        RequestError::new(
            RequestErrorKind::Rejected,
            Problem::new(Reason::UrlNotAllowed, format!("{field}: {host} {rule}")),
        )
    };
    let withheld = || {
        unavailable(
            RequestErrorKind::Transient,
            format!(
                "The request to {host} was not sent, because the operator was held up. {WILL_RETRY}"
            ),
        )
    };
    match error {
        SendError::Withheld => withheld(),
        SendError::Rejected(problem) => RequestError::new(RequestErrorKind::Rejected, problem),
        SendError::Forbidden(rule) => forbidden(&rule),
        SendError::TooLarge => unavailable(
            RequestErrorKind::ResponseLost,
            format!("The reply from {host} is over 1 MiB. Check {field}."),
        ),
        SendError::TimedOut => {
            let limit = http.timeout;
            let message = format!(
                "{host} did not answer within {limit:#}. If it is only slow, raise spec.request.timeout."
            );
            unavailable(RequestErrorKind::ResponseLost, message)
        }
        SendError::Http(error) => {
            // The URL may hold credentials in its query.
            let error = error.without_url();
            let causes: Vec<&(dyn Error + 'static)> =
                std::iter::successors(Some(&error as &(dyn Error + 'static)), |cause| {
                    (*cause).source()
                })
                .collect();
            if let Some(rule) = causes.iter().find_map(|cause| cause.downcast_ref()) {
                return forbidden(rule);
            }
            if causes.iter().any(|cause| cause.is::<Withheld>()) {
                return withheld();
            }
            let cause = redactor.clean(&causes.last().map(ToString::to_string).unwrap_or_default());
            if !error.is_connect() {
                let message = format!("The connection to {host} broke: {cause}. {WILL_RETRY}");
                return unavailable(RequestErrorKind::ResponseLost, message);
            }
            let advice = if cause.contains("UnknownIssuer") {
                "If the provider has a private CA, name it in spec.tls.caBundle.".to_owned()
            } else {
                format!("Check {field}, and that the network lets the operator reach it.")
            };
            unavailable(
                RequestErrorKind::Transient,
                format!("Cannot connect to {host}: {cause}. {advice}"),
            )
        }
    }
}
