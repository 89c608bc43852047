//! Rate limits the API server calls that anonymous clients can cause, without locking other users out.
//!
//! Each address has a small quota and all addresses share a larger one. A browser that has shown a
//! valid link has a quota of its own. A rejected request costs nothing, so no penalty builds up.

use std::collections::{HashMap, VecDeque};
use std::net::{IpAddr, Ipv6Addr};
use std::time::{Duration, Instant};

use http::HeaderMap;

const PER_CLIENT: Rate = Rate {
    interval: Duration::from_millis(200),
    burst: 40,
};
const ALL_ANONYMOUS: Rate = Rate {
    interval: Duration::from_millis(20),
    burst: 200,
};
const MAX_VERIFIED_BROWSERS: usize = 256;

struct Rate {
    interval: Duration,
    burst: u32,
}

impl Rate {
    /// The generic cell rate algorithm: a quota is stored as the time at which it is full again.
    fn acquire(&self, full_at: Option<Instant>, now: Instant) -> Option<Instant> {
        let after = full_at.unwrap_or(now).max(now) + self.interval;
        (after <= now + self.interval * self.burst).then_some(after)
    }
}

#[derive(Default)]
pub struct RateLimiter {
    anonymous: Option<Instant>,
    addresses: HashMap<IpAddr, Instant>,
    verified_browsers: VecDeque<(String, Instant)>,
}

impl RateLimiter {
    pub fn try_acquire(&mut self, address: IpAddr, browser: &str, now: Instant) -> bool {
        if let Some((_, full_at)) = self
            .verified_browsers
            .iter_mut()
            .find(|(known, _)| known == browser)
        {
            let Some(after) = PER_CLIENT.acquire(Some(*full_at), now) else {
                return false;
            };
            *full_at = after;
            return true;
        }
        let own = PER_CLIENT.acquire(self.addresses.get(&address).copied(), now);
        let Some((own, shared)) = own.zip(ALL_ANONYMOUS.acquire(self.anonymous, now)) else {
            return false;
        };
        self.addresses.retain(|_, full_at| *full_at > now);
        self.addresses.insert(address, own);
        self.anonymous = Some(shared);
        true
    }

    pub fn mark_verified(&mut self, browser: String, now: Instant) {
        if !self
            .verified_browsers
            .iter()
            .any(|(known, _)| *known == browser)
        {
            self.verified_browsers.push_front((browser, now));
            self.verified_browsers.truncate(MAX_VERIFIED_BROWSERS);
        }
    }
}

/// Behind a proxy every request has the same peer. Only the entry that the proxy itself added is used.
pub fn client_ip(peer: IpAddr, headers: &HeaderMap) -> IpAddr {
    let is_proxy = match peer.to_canonical() {
        // Pod networks also use 100.64.0.0/10.
        IpAddr::V4(v4) => {
            v4.is_private() || v4.is_loopback() || matches!(v4.octets(), [100, 64..128, ..])
        }
        IpAddr::V6(v6) => v6.is_unique_local() || v6.is_loopback(),
    };
    let address = if is_proxy {
        forwarded_for(headers).unwrap_or(peer)
    } else {
        peer
    };
    match address.to_canonical() {
        // One subscriber has a whole /64.
        IpAddr::V6(v6) => Ipv6Addr::from_bits(v6.to_bits() >> 64 << 64).into(),
        v4 @ IpAddr::V4(_) => v4,
    }
}

fn forwarded_for(headers: &HeaderMap) -> Option<IpAddr> {
    let line = headers.get_all("x-forwarded-for").iter().next_back()?;
    line.to_str().ok()?.rsplit(',').next()?.trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of 1,000 requests at one instant are allowed.
    fn burst(limiter: &mut RateLimiter, host: u8, browser: &str, now: Instant) -> usize {
        let mut allowed = 0;
        for _ in 0..1000 {
            allowed += usize::from(limiter.try_acquire([192, 0, 2, host].into(), browser, now));
        }
        allowed
    }

    #[test]
    fn one_address_cannot_use_up_the_quota_of_others() {
        let (mut limiter, now) = (RateLimiter::default(), Instant::now());
        assert_eq!(
            [
                burst(&mut limiter, 1, "anonymous", now),
                burst(&mut limiter, 2, "anonymous", now)
            ],
            [40, 40]
        );
        assert_eq!(
            burst(&mut limiter, 1, "anonymous", now + Duration::from_secs(1)),
            5
        );
    }

    #[test]
    fn many_addresses_share_one_limit_that_spares_a_verified_browser() {
        let (mut limiter, now) = (RateLimiter::default(), Instant::now());
        limiter.mark_verified("verified".into(), now);
        assert_eq!(
            (0..100)
                .map(|host| burst(&mut limiter, host, "anonymous", now))
                .sum::<usize>(),
            200
        );
        assert_eq!(burst(&mut limiter, 1, "verified", now), 40);
    }

    #[test]
    fn x_forwarded_for_is_trusted_only_from_a_private_peer() {
        let mut headers = HeaderMap::new();
        headers.insert("x-forwarded-for", "192.0.2.1, 2001:db8::7".parse().unwrap());
        for (peer, found) in [("10.0.0.1", "2001:db8::"), ("203.0.113.9", "203.0.113.9")] {
            assert_eq!(
                client_ip(peer.parse().unwrap(), &headers).to_string(),
                found
            );
        }
    }
}
