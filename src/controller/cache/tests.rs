//! What the cache keeps.

use futures::FutureExt;
use kube::runtime::watcher::Event;
use serde_json::json;

use super::*;
use crate::controller::watch::Update;
use crate::k8s::RawResource;

fn input(version: u64) -> LeanSecret {
    let metadata =
        json!({"namespace": "team", "name": "client", "resourceVersion": version.to_string()});
    serde_json::from_value(json!({"metadata": metadata})).unwrap()
}

fn resource() -> RawResource {
    let spec = json!({"grant": "OAUTH2_CLIENT_CREDENTIALS", "authDataFrom": [{"secretRef": {"name": "client"}}]});
    let metadata = json!({"namespace": "team", "name": "app", "uid": "uid", "generation": 1});
    serde_json::from_str(&json!({"metadata": metadata, "spec": spec}).to_string()).unwrap()
}

#[test]
fn a_shard_holds_a_secret_only_while_a_resource_names_it_and_never_shows_it_as_missing() {
    let cache = Cache::new(&WatchScope {
        selector: Some("shard=a".into()),
        ..WatchScope::default()
    });
    let apply = |kind, update| {
        cache.apply(Change {
            kind,
            namespace: None,
            update,
        })
    };
    let watch_input = |event| apply(Kind::Inputs, Update::Input(Box::new(event)));
    let watch_resource = |event| apply(Kind::Resources, Update::Resource(Box::new(event)));
    let input_version = |entry| match cache.observe(entry) {
        View::Complete(observed) => observed.inputs.get("client").map(|it| it.version.clone()),
        View::Incomplete => Some("awaited".into()),
        View::Gone => panic!("the resource is gone"),
    };

    watch_input(Event::Apply(input(5)));
    let first = watch_resource(Event::Apply(resource())).unwrap();
    assert_eq!(input_version(&first).unwrap(), "awaited");
    assert_eq!(cache.wanted_secrets().now_or_never().unwrap().len(), 1);

    // It is ahead of the watch, which could then take the cache back in time.
    cache.put_fetched(Kind::Inputs, input(7));
    assert_eq!(input_version(&first).unwrap(), "awaited");
    cache.put_fetched(Kind::Inputs, input(5));
    assert_eq!(input_version(&first).unwrap(), "5");
    watch_input(Event::Apply(input(7)));
    assert_eq!(input_version(&first).unwrap(), "7");

    watch_resource(Event::Delete(resource()));
    let second = watch_resource(Event::Apply(resource())).unwrap();
    assert_eq!(input_version(&second).unwrap(), "awaited");
    watch_input(Event::Delete(input(8)));
    assert_eq!(input_version(&second), None);
}

#[test]
fn what_is_read_by_name_only_fills_in_for_a_list_that_has_yet_to_reach_it() {
    let cache = Cache::new(&WatchScope::default());
    let apply = |kind, update| {
        cache.apply(Change {
            kind,
            namespace: None,
            update,
        })
    };
    let watch_input = |event| apply(Kind::Inputs, Update::Input(Box::new(event)));
    let put = |version| {
        cache.put_unlisted(ResourceObjects {
            resource: resource(),
            provider: None,
            secrets: vec![(Kind::Inputs, input(version))],
        })
    };
    watch_input(Event::Init);
    let entry = put(5).unwrap();
    let input_version = || match cache.observe(&entry) {
        View::Complete(observed) => observed.inputs.get("client").map(|it| it.version.clone()),
        _ => panic!("the resource is gone"),
    };

    for event in [Event::Init, Event::InitApply(resource()), Event::InitDone] {
        let second_task = apply(Kind::Resources, Update::Resource(Box::new(event)));
        assert!(second_task.is_none());
    }
    assert!(put(4).is_none());
    assert_eq!(input_version().unwrap(), "5");
    for older in [
        Event::InitApply(input(2)),
        Event::InitDone,
        Event::Delete(input(3)),
        Event::Apply(input(4)),
    ] {
        watch_input(older);
        assert_eq!(input_version().unwrap(), "5");
    }
    watch_input(Event::Apply(input(6)));
    assert_eq!(input_version().unwrap(), "6");

    // The Secret is read, and is then deleted just before a list.
    watch_input(Event::Delete(input(7)));
    watch_input(Event::Init);
    put(8);
    assert_eq!(input_version().unwrap(), "8");
    watch_input(Event::InitDone);
    assert_eq!(input_version(), None);
    put(8);
    assert_eq!(input_version(), None);
}
