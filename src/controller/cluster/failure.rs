//! The deadline on a call to the API server, and what its failure means.

use std::time::Duration;

use crate::controller::ApiFailure;

/// kube's client has no read timeout of its own.
const DEADLINE: Duration = Duration::from_secs(15);

/// Puts a deadline on a call, and classes its failure.
pub async fn bounded<T>(call: impl Future<Output = kube::Result<T>>) -> Result<T, ApiFailure> {
    let timed_out = |_| ApiFailure::Unavailable(format!("no answer within {DEADLINE:?}"));
    tokio::time::timeout(DEADLINE, call)
        .await
        .map_err(timed_out)?
        .map_err(|error| match &error {
            kube::Error::Api(status) => match status.code {
                404 if status
                    .details
                    .as_ref()
                    .is_some_and(|details| details.kind == "namespaces") =>
                {
                    ApiFailure::NamespaceGone
                }
                404 | 409 => ApiFailure::Conflict,
                413 | 422 => ApiFailure::Invalid(describe(&error)),
                400 | 403 => ApiFailure::Denied(describe(&error)),
                _ => ApiFailure::Unavailable(describe(&error)),
            },
            _ => ApiFailure::Unavailable(describe(&error)),
        })
}

/// The cause of a failed call, without any part of an object.
pub fn describe(error: &kube::Error) -> String {
    match error {
        kube::Error::Api(status) => status.message.clone(),
        kube::Error::SerdeError(_) => "the API server's answer could not be decoded".to_owned(),
        other => {
            let causes = std::iter::successors(Some(other as &dyn std::error::Error), |cause| {
                cause.source()
            });
            causes.last().map(ToString::to_string).unwrap_or_default()
        }
    }
}
