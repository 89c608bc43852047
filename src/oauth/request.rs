//! A token request, and the parts that standard and custom ones share.

use std::sync::Arc;

use http::header::{ACCEPT, USER_AGENT};
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use jiff::SignedDuration;
use url::Url;

use super::Problem;
use super::render::{self, Renderer, Source};
use crate::api::Reason;
use crate::api::names::ALLOWED_HOSTS_ANNOTATION;
use crate::template::Escape;

pub const FORM: &str = "application/x-www-form-urlencoded";
pub const JSON: &str = "application/json";
const AGENT: &str = concat!("destination-auth/", env!("CARGO_PKG_VERSION"));

/// It has no `Debug`, so it cannot be logged by accident.
#[derive(Clone)]
pub struct Request {
    pub method: Method,
    pub url: Url,
    pub headers: HeaderMap,
    pub body: Option<String>,
    pub timeout: SignedDuration,
    pub tls: TlsMaterial,
    /// The field of the spec that gave the URL.
    pub url_field: String,
    /// A callback parameter, which anyone with a browser can forge, chose the host, and no input
    /// Secret limits hosts. The request may go only to a host that the operator's own list names.
    pub host_unvetted: bool,
}

/// What a TLS connection needs beyond the system's roots, as PEM.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct TlsMaterial {
    pub ca_bundle: Option<Arc<str>>,
    /// The client's certificates and private key.
    pub identity: Option<Arc<str>>,
}

impl Request {
    /// A POST to `url` with the headers that every request carries.
    pub(super) fn to(url: &Source, renderer: &Renderer) -> Result<Self, Problem> {
        let config = renderer.config;
        let resolved = permitted_url(url, renderer)?;
        let mut request = Self {
            method: Method::POST,
            host_unvetted: config.host_limits.is_empty()
                && callback_chooses_host(url, &resolved, renderer),
            url: resolved,
            headers: HeaderMap::new(),
            body: None,
            timeout: config.spec.request().timeout(),
            tls: config.tls.clone(),
            url_field: url.field.clone(),
        };
        request
            .headers
            .insert(ACCEPT, HeaderValue::from_static(JSON));
        request
            .headers
            .insert(USER_AGENT, HeaderValue::from_static(AGENT));
        Ok(request)
    }

    /// Lays `request.headers` over the headers so far.
    pub(super) fn add_common_headers(&mut self, renderer: &Renderer) -> Result<(), Problem> {
        self.add_headers(render::headers(&renderer.config.spec), renderer)
    }

    pub(super) fn add_headers<'a>(
        &mut self,
        headers: impl Iterator<Item = (&'a str, Source<'a>)>,
        renderer: &Renderer,
    ) -> Result<(), Problem> {
        let mut added = HeaderMap::new();
        for (name, source) in headers {
            let name = HeaderName::try_from(name.trim()).map_err(|_| {
                Problem::invalid(
                    &source.field,
                    "this is not a header name. Remove spaces and colons.",
                )
            })?;
            if ["host", "content-length", "transfer-encoding", "connection"]
                .contains(&name.as_str())
            {
                return Err(Problem::invalid(
                    &source.field,
                    "this header follows from the URL and body. Remove it.",
                ));
            }
            added.append(
                name,
                header_value(&source.field, &renderer.render(&source, Escape::Header)?)?,
            );
        }
        self.headers.extend(added);
        Ok(())
    }

    /// The host and port, which is the unit of the limit on concurrent requests.
    pub fn authority(&self) -> String {
        format!(
            "{}:{}",
            self.host(),
            self.url.port_or_known_default().unwrap_or_default()
        )
    }

    pub fn host(&self) -> &str {
        self.url.host_str().unwrap_or_default()
    }
}

pub fn header_value(field: &str, text: &str) -> Result<HeaderValue, Problem> {
    let mut value = HeaderValue::from_bytes(text.trim().as_bytes()).map_err(|_| {
        Problem::invalid(
            field,
            "a header cannot hold a line break or control character. Remove it.",
        )
    })?;
    value.set_sensitive(true);
    Ok(value)
}

pub fn parse_url(source: &Source, renderer: &Renderer) -> Result<Url, Problem> {
    let invalid = |fault: &str| {
        Problem::invalid(
            &source.field,
            format!("{fault}. Write it as https://host/path."),
        )
    };
    let url = Url::parse(&renderer.render(source, Escape::Url)?)
        .map_err(|error| invalid(&format!("this is not a URL ({error})")))?;
    if !matches!(url.scheme(), "http" | "https") {
        return Err(invalid("this is not an HTTP URL"));
    }
    if !url.username().is_empty() || url.password().is_some() {
        return Err(invalid("a URL cannot hold a user name or password"));
    }
    Ok(url)
}

/// Renders a URL and checks it against the spec's and the input Secrets' limits.
pub fn permitted_url(source: &Source, renderer: &Renderer) -> Result<Url, Problem> {
    let url = parse_url(source, renderer)?;
    let refuse = |fault: &str| {
        Err(Problem::new(
            Reason::UrlNotAllowed,
            format!("{}: {fault}", source.field),
        ))
    };
    if url.scheme() == "http" && renderer.config.spec.allow_insecure_http != Some(true) {
        return refuse(
            "an http:// URL sends credentials unencrypted. Use https://, or set spec.allowInsecureHttp.",
        );
    }
    let host = url.host_str().unwrap_or_default();
    if let Some((secret, _)) = renderer
        .config
        .host_limits
        .iter()
        .find(|(_, hosts)| !hosts.allows(host))
    {
        let host = super::Redactor::of(renderer.values).clean(host);
        return refuse(&format!(
            "values from Secret {secret} may not be sent to {host}. \
             Correct the URL, or add the host to the Secret's annotation {ALLOWED_HOSTS_ANNOTATION}."
        ));
    }
    Ok(url)
}

/// Whether the origin would be another if the callback had said something else.
fn callback_chooses_host(source: &Source, url: &Url, renderer: &Renderer) -> bool {
    renderer.config.entered.callback.iter().any(|(name, text)| {
        let mut altered = renderer.values.clone();
        altered.set(name, format!("x{}", text.expose()).into(), true);
        let other = parse_url(source, &Renderer::for_request(renderer.config, &altered));
        !other.is_ok_and(|other| other.origin() == url.origin())
    })
}
