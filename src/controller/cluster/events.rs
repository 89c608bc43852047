//! Publishes Events in the background, so that they never hold up a token.
//!
//! kube's recorder is not used because it drops a new note under a repeated reason.

use std::time::Duration;

use jiff::Timestamp;
use k8s_openapi::api::core::v1::ObjectReference;
use k8s_openapi::api::events::v1::Event;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{MicroTime, ObjectMeta, OwnerReference};
use kube::api::PostParams;
use kube::{Api, Client};
use tokio::sync::{mpsc, oneshot};

use super::bounded;
use crate::api::names::{OPERATOR, PREFIX};
use crate::controller::Resource;
use crate::controller::decide::Notice;

/// Beyond this many waiting, Events are dropped. Status and the log say the same.
const BACKLOG: usize = 2048;
const LONGEST_NOTE: usize = 1024;

pub struct Events(mpsc::Sender<Message>);

enum Message {
    Publish {
        namespace: String,
        about: OwnerReference,
        notice: Notice,
        at: Timestamp,
    },
    Flush(oneshot::Sender<()>),
}

impl Events {
    pub fn start(client: Client, instance: String) -> Self {
        let (sender, mut receiver) = mpsc::channel(BACKLOG);
        tokio::spawn(async move {
            while let Some(message) = receiver.recv().await {
                match message {
                    Message::Publish {
                        namespace,
                        about,
                        notice,
                        at,
                    } => {
                        let api = Api::<Event>::namespaced(client.clone(), &namespace);
                        let event = event(namespace, about, notice, at, &instance);
                        if let Err(cause) =
                            bounded(api.create(&PostParams::default(), &event)).await
                        {
                            tracing::warn!(%cause, "an Event could not be published");
                        }
                    }
                    Message::Flush(done) => drop(done),
                }
            }
        });
        Self(sender)
    }

    pub fn publish(&self, resource: &Resource, notice: Notice) {
        if notice.is_warning {
            tracing::warn!(reason = notice.reason, "{}", notice.note);
        } else {
            tracing::info!(reason = notice.reason, "{}", notice.note);
        }
        let (namespace, about) = (resource.key.namespace.clone(), resource.owner_reference());
        if self
            .0
            .try_send(Message::Publish {
                namespace,
                about,
                notice,
                at: Timestamp::now(),
            })
            .is_err()
        {
            tracing::debug!("an Event was dropped, because too many are waiting");
        }
    }

    pub async fn flush(&self) {
        let (done, flushed) = oneshot::channel();
        if self.0.try_send(Message::Flush(done)).is_ok() {
            drop(tokio::time::timeout(Duration::from_secs(2), flushed).await);
        }
    }
}

fn event(
    namespace: String,
    about: OwnerReference,
    mut notice: Notice,
    at: Timestamp,
    instance: &str,
) -> Event {
    notice
        .note
        .truncate(notice.note.floor_char_boundary(LONGEST_NOTE));
    Event {
        metadata: ObjectMeta {
            generate_name: Some(format!("{}-", about.name)),
            ..ObjectMeta::default()
        },
        regarding: Some(ObjectReference {
            api_version: Some(about.api_version),
            kind: Some(about.kind),
            name: Some(about.name),
            namespace: Some(namespace),
            uid: Some(about.uid),
            ..ObjectReference::default()
        }),
        type_: Some(
            if notice.is_warning {
                "Warning"
            } else {
                "Normal"
            }
            .to_owned(),
        ),
        action: Some("Reconcile".to_owned()),
        reason: Some(notice.reason),
        note: Some(notice.note),
        event_time: Some(MicroTime(at)),
        reporting_controller: Some(format!("{PREFIX}{OPERATOR}")),
        reporting_instance: Some(instance.chars().take(128).collect()),
        ..Event::default()
    }
}
