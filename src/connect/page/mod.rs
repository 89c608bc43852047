//! The HTML. `maud` escapes all that it is given, so text from a spec or a provider stays text.

mod form;
mod notice;
mod stop;

use std::sync::LazyLock;

use aws_lc_rs::digest::{SHA256, digest};
use axum::response::{Html, IntoResponse, Redirect, Response};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::{StatusCode, header};
use maud::{DOCTYPE, Markup, PreEscaped, html};

pub use self::form::{Form, SEAL};
pub use self::notice::{confirm_code, leaving, outcome, settings_changed, turned_back, waiting};
pub use self::stop::Stop;

const STYLE: &str = include_str!("style.css");

/// Nothing loads and no script runs. The one stylesheet is allowed by its hash.
static POLICY: LazyLock<String> = LazyLock::new(|| {
    let style = STANDARD.encode(digest(&SHA256, STYLE.as_bytes()));
    format!(
        "default-src 'none'; style-src 'sha256-{style}'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    )
});

pub enum Page {
    Html(StatusCode, Markup),
    SeeOther(String),
}

impl IntoResponse for Page {
    fn into_response(self) -> Response {
        let headers = [
            (header::CONTENT_SECURITY_POLICY, POLICY.as_str()),
            (header::X_FRAME_OPTIONS, "DENY"),
            (header::REFERRER_POLICY, "no-referrer"),
            (header::CACHE_CONTROL, "no-store"),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        ];
        match self {
            Self::Html(status, markup) => {
                let retry = (status == StatusCode::TOO_MANY_REQUESTS)
                    .then_some([(header::RETRY_AFTER, "2")]);
                (status, headers, retry, Html(markup.into_string())).into_response()
            }
            Self::SeeOther(url) => (headers, Redirect::to(&url)).into_response(),
        }
    }
}

#[derive(Clone, Copy)]
enum Mood {
    Inviting,
    Waiting,
    Good,
    Bad,
    Neutral,
}

/// What every page has. `refresh` is the content of a refresh tag.
fn frame(mood: Mood, title: &str, refresh: Option<&str>, content: &Markup) -> Markup {
    let (class, drawing) = match mood {
        Mood::Inviting => (
            "inviting",
            "M9 17H7A5 5 0 0 1 7 7h2M15 7h2a5 5 0 0 1 0 10h-2M8 12h8",
        ),
        Mood::Waiting => ("waiting", "M12 3a9 9 0 1 1-9 9"),
        Mood::Good => ("good", "M5 12.5l4.5 4.5L19 7.5"),
        Mood::Bad => ("bad", "M12 5v9M12 18.5v.5"),
        Mood::Neutral => ("neutral", "M12 5v.5M12 10v9"),
    };
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta name="robots" content="noindex";
                @if let Some(refresh) = refresh { meta http-equiv="refresh" content=(refresh); }
                title { (title) }
                style { (PreEscaped(STYLE)) }
            }
            body {
                main {
                    div.badge.(class) { svg viewBox="0 0 24 24" aria-hidden="true" { path d=(drawing) {} } }
                    h1 { (title) }
                    (content)
                }
                footer { "destination-auth" }
            }
        }
    }
}
