//! Withholds a request's body if the process has lost the right to send it while it was connecting.
//!
//! A process can be frozen between its decision to send a refresh token and the moment when the bytes leave.
//! Another process may have used that token meanwhile, and a second use would revoke the grant.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};

/// Says whether the request may still be sent.
pub type SendGuard = Arc<dyn Fn() -> bool + Send + Sync>;

#[derive(Debug, thiserror::Error)]
#[error("the request was withheld")]
pub struct Withheld;

pub struct GuardedBody {
    bytes: Option<Bytes>,
    guard: SendGuard,
}

impl GuardedBody {
    pub fn new(text: String, guard: SendGuard) -> Self {
        Self {
            bytes: Some(text.into()),
            guard,
        }
    }
}

impl Body for GuardedBody {
    type Data = Bytes;
    type Error = Withheld;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Withheld>>> {
        let Some(bytes) = self.bytes.take() else {
            return Poll::Ready(None);
        };
        Poll::Ready(Some(if (self.guard)() {
            Ok(Frame::data(bytes))
        } else {
            Err(Withheld)
        }))
    }

    fn is_end_stream(&self) -> bool {
        self.bytes.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.bytes.as_ref().map_or(0, Bytes::len) as u64)
    }
}
