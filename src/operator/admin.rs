//! The routes on `--admin-address`.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::response::IntoResponse;
use axum::routing::get;
use http::StatusCode;
use http::header::CONTENT_TYPE;

use super::Vitals;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub fn routes(vitals: Arc<Vitals>) -> Router {
    type Shared = State<Arc<Vitals>>;
    Router::new()
        .route(
            "/livez",
            get(async |State(vitals): Shared| probe(vitals.health.liveness())),
        )
        .route(
            "/readyz",
            get(async |State(vitals): Shared| probe(vitals.health.readiness())),
        )
        .route(
            "/metrics",
            get(async |State(vitals): Shared| {
                ([(CONTENT_TYPE, OPEN_METRICS)], vitals.metrics.encode())
            }),
        )
        .with_state(vitals)
}

fn probe(result: Result<&str, &str>) -> impl IntoResponse + use<> {
    match result {
        Ok(state) => (StatusCode::OK, format!("{state}\n")),
        Err(fault) => (StatusCode::SERVICE_UNAVAILABLE, format!("{fault}\n")),
    }
}
