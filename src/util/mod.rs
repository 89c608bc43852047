//! Small helpers that know nothing of OAuth or Kubernetes.

pub mod backoff;
