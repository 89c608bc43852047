//! The fields of a spec as paths, such as `authData[].valueFrom.secretKeyRef.key`.

use crate::support::*;

pub fn declared_in(crd: &str) -> Vec<String> {
    let crd: Value = serde_saphyr::from_str(crd).unwrap();
    let schema = &crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"];
    let mut paths = Vec::new();
    collect(&schema["properties"]["spec"], "", &mut paths);
    paths
}

fn collect(schema: &Value, prefix: &str, paths: &mut Vec<String>) {
    for (name, field) in schema["properties"].as_object().into_iter().flatten() {
        let path = format!("{prefix}{name}");
        paths.push(path.clone());
        collect(field, &format!("{path}."), paths);
        collect(&field["items"], &format!("{path}[]."), paths);
    }
}

pub fn is_set(value: &Value, path: &str) -> bool {
    let Some((first, rest)) = path.split_once('.') else {
        return !value[path].is_null();
    };
    match first.strip_suffix("[]") {
        Some(list) => {
            let mut items = value[list].as_array().into_iter().flatten();
            items.any(|item| is_set(item, rest))
        }
        None => is_set(&value[first], rest),
    }
}
