//! Whether a pod spec refers to a Secret.

use serde_json::Value;

/// As a volume, plain or projected.
pub fn mounts(pod_spec: &Value, secret: &str) -> bool {
    items(pod_spec, "/volumes").any(|volume| {
        names(volume, "/secret/secretName", secret)
            || items(volume, "/projected/sources")
                .any(|source| names(source, "/secret/name", secret))
    })
}

/// As a volume, or in the environment of any container.
pub fn uses(pod_spec: &Value, secret: &str) -> bool {
    let is_in_environment = |container| {
        items(container, "/env")
            .any(|variable| names(variable, "/valueFrom/secretKeyRef/name", secret))
            || items(container, "/envFrom").any(|source| names(source, "/secretRef/name", secret))
    };
    mounts(pod_spec, secret)
        || items(pod_spec, "/containers")
            .chain(items(pod_spec, "/initContainers"))
            .any(is_in_environment)
}

fn items<'a>(value: &'a Value, pointer: &str) -> std::slice::Iter<'a, Value> {
    value
        .pointer(pointer)
        .and_then(Value::as_array)
        .map(|items| items.iter())
        .unwrap_or_default()
}

fn names(value: &Value, pointer: &str, secret: &str) -> bool {
    value.pointer(pointer).is_some_and(|name| name == secret)
}
