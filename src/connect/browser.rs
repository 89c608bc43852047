//! The cookie that ties each step of a visit to the browser that began it.

use http::header::COOKIE;
use http::{HeaderMap, HeaderValue};

use super::public_url::PublicUrl;
use super::secret;
use crate::util::digest;

pub struct Browser {
    cookie: String,
    /// It sent no cookie, so it has begun nothing.
    pub is_new: bool,
}

impl Browser {
    pub fn from_headers(headers: &HeaderMap, url: &PublicUrl) -> Self {
        let lines = headers
            .get_all(COOKIE)
            .iter()
            .map(|line| String::from_utf8_lossy(line.as_bytes()));
        let sent = lines.collect::<Vec<_>>().join(";");
        let mut cookies = sent
            .split(';')
            .filter_map(|pair| pair.trim().split_once('='));
        match cookies.find(|(other, value)| *other == name(url) && secret::is_well_formed(value)) {
            Some((_, cookie)) => Self {
                cookie: cookie.to_owned(),
                is_new: false,
            },
            None => Self {
                cookie: secret::generate(),
                is_new: true,
            },
        }
    }

    /// Lax, because the callback is a navigation from the provider's site, which Strict would strip it from.
    pub fn set_cookie(&self, url: &PublicUrl) -> Option<HeaderValue> {
        let secure = if url.is_https() { "; Secure" } else { "" };
        format!(
            "{}={}; Path=/; HttpOnly; SameSite=Lax{secure}",
            name(url),
            self.cookie
        )
        .try_into()
        .ok()
    }

    pub fn digest(&self) -> String {
        self.sign("browser", [""; 0])
    }

    /// A value that only the holder of this cookie can produce.
    pub fn sign<const N: usize>(&self, purpose: &str, parts: [&str; N]) -> String {
        digest::of([self.cookie.as_str(), purpose].into_iter().chain(parts))
    }
}

/// The prefix keeps a neighbouring subdomain from planting a cookie that it knows.
fn name(url: &PublicUrl) -> &'static str {
    if url.is_https() {
        "__Host-destination-auth"
    } else {
        "destination-auth"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn behind_https_only_the_host_cookie_counts() {
        let url = "https://c.example/prefix".parse().unwrap();
        let first = Browser::from_headers(&HeaderMap::new(), &url);
        let set = first.set_cookie(&url).unwrap();
        let (pair, attributes) = set.to_str().unwrap().split_once("; ").unwrap();
        assert_eq!(attributes, "Path=/; HttpOnly; SameSite=Lax; Secure");

        let sending = |line: &str| {
            Browser::from_headers(
                &[(COOKIE, line.parse().unwrap())].into_iter().collect(),
                &url,
            )
        };
        assert_eq!(
            sending(&format!("other=1; {pair}")).digest(),
            first.digest()
        );
        assert!(sending(pair.trim_start_matches("__Host-")).is_new);
    }
}
