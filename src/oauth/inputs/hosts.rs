//! Lists of hosts that credentials may be sent to.

use std::convert::Infallible;
use std::str::FromStr;

/// Host names separated by commas. `*.example.com` stands for every name below `example.com`.
/// An empty list allows nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HostList(Vec<String>);

impl HostList {
    pub fn new(list: &str) -> Self {
        let entries = list.split(|c: char| c == ',' || c.is_whitespace());
        Self(
            entries
                .filter(|entry| !entry.is_empty())
                .map(canonical)
                .collect(),
        )
    }

    pub fn allows(&self, host: &str) -> bool {
        let host = canonical(host);
        self.0.iter().any(|entry| match entry.strip_prefix("*.") {
            Some(domain) => host
                .strip_suffix(domain)
                .is_some_and(|rest| rest.len() > 1 && rest.ends_with('.')),
            None => *entry == host,
        })
    }
}

impl FromStr for HostList {
    type Err = Infallible;

    fn from_str(list: &str) -> Result<Self, Infallible> {
        Ok(Self::new(list))
    }
}

fn canonical(host: &str) -> String {
    host.trim_matches(['[', ']'])
        .trim_end_matches('.')
        .to_ascii_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wildcard_covers_subdomains_and_nothing_that_only_looks_like_one() {
        let list = HostList::new("Login.Example.com, *.tenant.example,::1");
        for host in [
            "login.example.com",
            "login.example.com.",
            "a.tenant.example",
            "a.b.tenant.example",
            "[::1]",
        ] {
            assert!(list.allows(host), "{host}");
        }
        for host in [
            "example.com",
            "tenant.example",
            "eviltenant.example",
            "a.tenant.example.org",
            "",
        ] {
            assert!(!list.allows(host), "{host}");
        }
    }

    #[test]
    fn an_empty_list_allows_nothing() {
        assert!(!HostList::new(" , ").allows("example.com"));
    }
}
