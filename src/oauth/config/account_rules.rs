//! The rules for an account of a `DestinationAuthProvider` that depend on the templates of its spec.

use url::Url;

use super::effective::EffectiveSpec;
use super::render::Renderer;
use super::source::TemplateSource;
use super::templates::{self, Templates};
use super::urls::{check_accounts_choice, parse_url};
use crate::api::Spec;
use crate::problem::Problem;

pub(super) fn check(effective: &EffectiveSpec) -> Result<(), Problem> {
    let Some(account) = &effective.account else {
        return Ok(());
    };
    for (_, source) in templates::target_keys(&account.own) {
        if source
            .reads()
            .iter()
            .any(|path| path.first().is_some_and(|root| root == "response"))
        {
            let cause = "with providerRef, a template cannot read the response. Read the keys of the Secret from authData, \
                         or ask the provider's owner to capture the value.";
            return Err(Problem::invalid(&source.field, cause));
        }
    }
    // Metadata can name any host, so even a path that an account chooses for it needs `allowed-hosts`.
    // A URL that does not render yet gives no metadata either.
    let renderer = Renderer::for_request(effective, &effective.values);
    if let Some(source) = discovery_url(effective)
        && let Ok(url) = parse_url(&source, &renderer)
    {
        check_accounts_choice(&source, &url, &renderer, Url::clone)?;
    }
    Ok(())
}

/// The URL that says where the issuer's metadata is.
pub fn discovery_url(effective: &EffectiveSpec) -> Option<TemplateSource<'_>> {
    let spec = &effective.spec;
    let url = templates::metadata_url(spec).or_else(|| templates::issuer_url(spec));
    url.filter(|_| effective.needs_discovery())
}

/// The hosts that the spec spells out, which the connect page shows to an account's users anyway.
pub(super) fn constant_hosts(spec: &Spec) -> Vec<String> {
    let sources = Templates::of(spec).for_requests.into_iter();
    let urls = sources.filter(|source| source.field.to_ascii_lowercase().ends_with("url"));
    let host =
        |source: TemplateSource| Some(Url::parse(source.text()).ok()?.host_str()?.to_owned());
    urls.filter_map(host).collect()
}
