//! How long another process's unfinished request is waited for.

use serde_json::json;

use super::given::{Given, T0, at, client_credentials, supplied};
use crate::controller::reconcile::plan::takeover::ForeignAttempt;
use crate::state::Attempt;

/// Another process began a request at `began`, and this one has known of it since [`T0`].
fn interrupted(mut given: Given, began: i64) -> Given {
    let attempt = Attempt {
        id: "theirs".into(),
        at: at(began),
        repeats: None,
    };
    given.foreign_attempt = Some(ForeignAttempt::new(attempt, &given.resource.status, T0));
    given.forced()
}

#[test]
fn the_wait_covers_a_slow_response_and_lasts_as_long_as_it_costs_nothing() {
    let with_token = |lifetime| supplied().issued(lifetime, Some("r1"));
    for (situation, given, due) in [
        ("there is no access token", supplied(), 60),
        (
            "the timeout is longer",
            supplied().edited("request", json!({"timeout": "2m"})),
            150,
        ),
        ("the access token is about to expire", with_token(20), 60),
        ("the access token has time to spare", with_token(300), 270),
        ("the access token has hours to spare", with_token(9000), 600),
        (
            "the request sends nothing single-use",
            client_credentials(),
            0,
        ),
    ] {
        assert_eq!(interrupted(given, 0).due(), Some(due), "{situation}");
    }
}

#[test]
fn the_wait_goes_by_our_own_clock() {
    for began in [-5000, 5000] {
        assert_eq!(interrupted(supplied(), began).due(), Some(60));
    }
}

#[test]
fn status_warns_at_once_without_a_token_and_otherwise_after_ten_seconds() {
    let with_token = || supplied().issued(900, Some("r1"));
    for (given, began, warns) in [
        (supplied(), 0, true),
        (with_token().at(9), 0, false),
        (with_token().at(10), 0, true),
        (with_token(), -10, true),
    ] {
        let plan = interrupted(given, began).plan();
        assert_eq!(
            plan.problem()
                .is_some_and(|it| it.message.starts_with("Another operator process")),
            warns
        );
    }
}

#[test]
fn there_is_no_long_wait_where_a_second_use_does_no_harm() {
    let with_grace = || {
        supplied()
            .edited("refresh", json!({"reuseGracePeriod": "30s"}))
            .issued(300, Some("r1"))
    };
    for (situation, given, began, due) in [
        (
            "the token has never rotated",
            supplied().issued(30, None),
            0,
            15,
        ),
        (
            "the same, with time to spare",
            supplied().issued(300, None),
            0,
            270,
        ),
        (
            "the token has rotated once",
            supplied().issued(30, Some("r1")).issued(30, None),
            0,
            60,
        ),
        ("the request has just begun", with_grace(), 0, 15),
        (
            "the period is long",
            with_grace().edited("refresh", json!({"reuseGracePeriod": "24h"})),
            0,
            15,
        ),
        (
            "the access token is about to expire",
            with_grace().issued(20, Some("r2")),
            0,
            5,
        ),
        ("there was a failover", with_grace(), -17, 0),
        ("the other clock is ahead", with_grace(), 5000, 15),
        (
            "the grace period is all but over, and the other process may hold the result",
            with_grace(),
            -28,
            270,
        ),
    ] {
        assert_eq!(interrupted(given, began).due(), Some(due), "{situation}");
    }
}
