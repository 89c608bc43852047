//! When a token expires, from the many ways in which providers say so.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::util::time::saturating_add;

const DAY: f64 = 86_400.0;
/// Longer lifetimes mean "never", and would overflow a date.
const MAX_LIFETIME: f64 = 100.0 * 365.0 * DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Expiry {
    /// The provider or the spec said when.
    Stated(Timestamp),
    /// Nobody said, so `refresh.assumedLifetime` applies.
    Assumed(Timestamp),
    /// The provider said zero, which means "now" to some and "never" to others. It has said so
    /// since this time.
    Zero(Timestamp),
    /// Nobody said, and there is no way to renew.
    Unknown,
}

impl Expiry {
    pub fn at(self) -> Option<Timestamp> {
        match self {
            Self::Stated(at) | Self::Assumed(at) => Some(at),
            Self::Zero(_) | Self::Unknown => None,
        }
    }

    /// Reads seconds, an epoch or a date. `None` is for what cannot be read, and for a negative
    /// lifetime, which is how some providers say "never".
    pub(super) fn read(text: &str, sent_at: Timestamp) -> Option<Self> {
        let text = text.trim();
        let seconds = match text.parse::<f64>() {
            Ok(number) if number.is_finite() && number >= 0.0 => {
                seconds_from_number(number, sent_at)
            }
            Ok(_) => return None,
            Err(_) => text
                .parse::<Timestamp>()
                .ok()?
                .duration_since(sent_at)
                .as_secs_f64(),
        };
        if seconds < 1.0 {
            return Some(Self::Zero(sent_at));
        }
        Some(Self::Stated(saturating_add(
            sent_at,
            SignedDuration::try_from_secs_f64(seconds.min(MAX_LIFETIME)).ok()?,
        )))
    }

    /// The `exp` claim, if the token is a JWT. It is only a hint, so the signature is not checked.
    pub(super) fn of_jwt(token: &str, sent_at: Timestamp) -> Option<Self> {
        let payload = URL_SAFE_NO_PAD
            .decode(token.split('.').nth(1)?.trim_end_matches('='))
            .ok()?;
        let claims: Value = serde_json::from_slice(&payload).ok()?;
        let seconds = claims.get("exp")?.as_f64()? - sent_at.as_duration().as_secs_f64();
        Some(
            match SignedDuration::try_from_secs_f64(seconds.min(MAX_LIFETIME)) {
                Ok(lifetime) if seconds >= 1.0 => Self::Stated(saturating_add(sent_at, lifetime)),
                _ => Self::Zero(sent_at),
            },
        )
    }
}

/// A number as large as today's epoch, in seconds or milliseconds, is a time and not a lifetime.
fn seconds_from_number(number: f64, sent_at: Timestamp) -> f64 {
    let now = sent_at.as_duration().as_secs_f64();
    [number / 1000.0, number]
        .into_iter()
        .find(|epoch| *epoch > now - 30.0 * DAY)
        .map_or(number, |epoch| epoch - now)
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: Timestamp = Timestamp::constant(1_800_000_000, 0);

    fn stated(seconds: i64) -> Expiry {
        Expiry::Stated(saturating_add(NOW, SignedDuration::from_secs(seconds)))
    }

    #[test]
    fn lifetimes_epochs_and_dates_are_all_understood() {
        for text in [
            "3600",
            " 3600.0 ",
            "3.6e3",
            "1800003600",
            "1800003600000",
            "2027-01-15T10:00:00+01:00",
        ] {
            assert_eq!(Expiry::read(text, NOW), Some(stated(3600)), "{text}");
        }
        assert_eq!(Expiry::read("315360000", NOW), Some(stated(315_360_000)));
    }

    #[test]
    fn a_huge_lifetime_is_a_century() {
        for text in ["9999999999", "18446744073709551616", "1e300"] {
            assert_eq!(
                Expiry::read(text, NOW),
                Some(stated(3_153_600_000)),
                "{text}"
            );
        }
    }

    #[test]
    fn zero_and_the_past_are_kept_apart_from_the_unreadable() {
        for text in ["0", "0.2", "1799999000", "2020-01-01T00:00:00Z"] {
            assert_eq!(Expiry::read(text, NOW), Some(Expiry::Zero(NOW)), "{text}");
        }
        for text in ["", "-1", "soon", "NaN", "inf", "true", "[60]"] {
            assert_eq!(Expiry::read(text, NOW), None, "{text}");
        }
    }

    #[test]
    fn a_jwt_gives_its_exp() {
        let jwt = format!(
            "e30.{}.sig",
            URL_SAFE_NO_PAD.encode(r#"{"exp":1800000090}"#)
        );
        assert_eq!(Expiry::of_jwt(&jwt, NOW), Some(stated(90)));
        assert_eq!(Expiry::of_jwt("ya29.opaque", NOW), None);
    }
}
