//! When a failed request is retried.

use jiff::SignedDuration;
use serde_json::json;

use super::given::{Given, T0, at, client_credentials, password, seconds_after_t0};
use crate::api::Reason;
use crate::controller::reconcile::plan::backoff::retry_time;
use crate::oauth::RequestError;
use crate::oauth::RequestErrorKind::{
    PasswordRejected, RefreshTokenInvalid, Rejected, ResponseLost, Transient,
};
use crate::problem::Problem;

#[test]
fn the_delay_grows_with_each_failure_and_stays_ahead_of_the_expiry() {
    for (kind, failures, expires_in, retry_after, delay) in [
        (Transient, 1, None, None, 2..=2),
        (Transient, 5, None, None, 24..=32),
        (ResponseLost, 5, None, None, 24..=32),
        (Transient, 1000, None, None, 225..=300),
        (Transient, 1000, Some(40), None, 20..=20),
        (Transient, 1000, Some(-40), None, 225..=300),
        (Rejected, 1, None, None, 23..=30),
        (RefreshTokenInvalid, 2, None, None, 45..=60),
        (Rejected, 1000, None, None, 2700..=3600),
        (Rejected, 1000, Some(100), None, 90..=90),
        (Transient, 1, Some(40), Some(120), 120..=120),
        (Transient, 1, None, Some(999_999), 3600..=3600),
    ] {
        let mut error = RequestError::new(kind, Problem::new(Reason::ProviderUnavailable, ""));
        error.retry_after = retry_after.map(SignedDuration::from_secs);
        let actual =
            seconds_after_t0(retry_time(&error, failures, expires_in.map(at), T0, T0).unwrap());
        assert!(
            delay.contains(&actual),
            "{kind:?}, failure {failures}: {actual}"
        );
    }
}

#[test]
fn a_rejected_password_is_sent_again_only_on_request() {
    let error = RequestError::new(PasswordRejected, Problem::new(Reason::ProviderRejected, ""));
    assert_eq!(retry_time(&error, 1, None, T0, T0), None);
    assert_eq!(password().rejected("invalid_grant").due(), None);
    assert_eq!(password().rejected("invalid_grant").forced().due(), Some(0));
}

#[test]
fn failures_are_counted_until_a_token_is_issued() {
    let failures = |given: &Given| given.backoff.as_ref().map(|backoff| backoff.failures);
    let failing = client_credentials()
        .responded(503, &json!(""))
        .rejected("invalid_client");
    assert_eq!(failures(&failing), Some(2));
    assert_eq!(failures(&failing.issued(900, None)), None);
}
