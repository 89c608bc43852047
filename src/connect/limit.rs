//! Bounds what strangers can make the page ask of the API server, without letting them shut others out.
//!
//! Each address has a small allowance and all addresses share a larger one. A browser that has shown a
//! good link has an allowance of its own. A refused request costs nothing, so no penalty builds up.

use std::collections::{HashMap, VecDeque};
use std::net::{IpAddr, Ipv6Addr};
use std::time::{Duration, Instant};

use http::HeaderMap;

const ONE_CALLER: Rate = Rate {
    interval: Duration::from_millis(200),
    burst: 40,
};
const ALL_STRANGERS: Rate = Rate {
    interval: Duration::from_millis(20),
    burst: 200,
};
const MOST_GUESTS: usize = 256;

struct Rate {
    interval: Duration,
    burst: u32,
}

impl Rate {
    /// The generic cell rate algorithm: an allowance is the time at which it will be whole again.
    fn spend(&self, whole_at: Option<Instant>, now: Instant) -> Option<Instant> {
        let after = whole_at.unwrap_or(now).max(now) + self.interval;
        (after <= now + self.interval * self.burst).then_some(after)
    }
}

#[derive(Default)]
pub struct Limiter {
    strangers: Option<Instant>,
    addresses: HashMap<IpAddr, Instant>,
    guests: VecDeque<(String, Instant)>,
}

impl Limiter {
    pub fn admits(&mut self, address: IpAddr, browser: &str, now: Instant) -> bool {
        if let Some((_, whole_at)) = self.guests.iter_mut().find(|(guest, _)| guest == browser) {
            return ONE_CALLER
                .spend(Some(*whole_at), now)
                .map(|after| *whole_at = after)
                .is_some();
        }
        let own = ONE_CALLER.spend(self.addresses.get(&address).copied(), now);
        let Some((own, shared)) = own.zip(ALL_STRANGERS.spend(self.strangers, now)) else {
            return false;
        };
        self.addresses.retain(|_, whole_at| *whole_at > now);
        self.addresses.insert(address, own);
        self.strangers = Some(shared);
        true
    }

    pub fn welcome(&mut self, browser: String, now: Instant) {
        if !self.guests.iter().any(|(guest, _)| *guest == browser) {
            self.guests.push_front((browser, now));
            self.guests.truncate(MOST_GUESTS);
        }
    }
}

/// Behind a proxy every request has the same peer. Only the entry that the proxy itself added is used.
pub fn caller(peer: IpAddr, headers: &HeaderMap) -> IpAddr {
    let is_proxy = match peer.to_canonical() {
        // Pod networks also use 100.64.0.0/10.
        IpAddr::V4(v4) => {
            v4.is_private() || v4.is_loopback() || matches!(v4.octets(), [100, 64..128, ..])
        }
        IpAddr::V6(v6) => v6.is_unique_local() || v6.is_loopback(),
    };
    let forwarded = headers
        .get_all("x-forwarded-for")
        .iter()
        .next_back()
        .filter(|_| is_proxy);
    let forwarded =
        forwarded.and_then(|line| line.to_str().ok()?.rsplit(',').next()?.trim().parse().ok());
    match forwarded.unwrap_or(peer).to_canonical() {
        // One subscriber has a whole /64.
        IpAddr::V6(v6) => Ipv6Addr::from_bits(v6.to_bits() >> 64 << 64).into(),
        v4 @ IpAddr::V4(_) => v4,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flood(limiter: &mut Limiter, host: u8, now: Instant) -> usize {
        (0..1000)
            .filter(|_| limiter.admits([192, 0, 2, host].into(), "stranger", now))
            .count()
    }

    #[test]
    fn one_address_cannot_use_up_the_allowance_of_others() {
        let (mut limiter, now) = (Limiter::default(), Instant::now());
        assert_eq!(
            [flood(&mut limiter, 1, now), flood(&mut limiter, 2, now)],
            [40, 40]
        );
        assert_eq!(flood(&mut limiter, 1, now + Duration::from_secs(1)), 5);
    }

    #[test]
    fn many_addresses_are_bounded_together_and_do_not_hold_up_a_guest() {
        let (mut limiter, now) = (Limiter::default(), Instant::now());
        limiter.welcome("guest".into(), now);
        assert_eq!(
            (0..100)
                .map(|host| flood(&mut limiter, host, now))
                .sum::<usize>(),
            200
        );
        assert_eq!(
            (0..100)
                .filter(|_| limiter.admits([192, 0, 2, 1].into(), "guest", now))
                .count(),
            40
        );
    }

    #[test]
    fn only_a_private_peer_is_believed_about_the_caller() {
        let mut headers = HeaderMap::new();
        headers.insert("x-forwarded-for", "192.0.2.1, 2001:db8::7".parse().unwrap());
        for (peer, found) in [("10.0.0.1", "2001:db8::"), ("203.0.113.9", "203.0.113.9")] {
            assert_eq!(caller(peer.parse().unwrap(), &headers).to_string(), found);
        }
    }
}
