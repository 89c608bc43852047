//! A TCP relay on loopback between an operator and the API server, which can cut or stall connections.

use std::{path::PathBuf, pin::pin, sync::Arc};

use k8s_openapi::api::core::v1::ServiceAccount;
use kube::{api::PostParams, config::Kubeconfig};
use tempfile::TempDir;
use tokio::{
    io::copy_bidirectional,
    net::{TcpListener, TcpStream},
    sync::watch,
};

use crate::support::*;

/// Which connections a fault applies to.
#[derive(Clone, Copy)]
pub enum Connections {
    None,
    /// Those made so far. New ones work.
    Existing,
    All,
}

/// Connections are numbered from zero.
#[derive(Clone, Copy, Default)]
struct State {
    accepted: usize,
    cut_below: usize,
    stalled_below: usize,
}

impl State {
    fn bound(self, connections: Connections) -> usize {
        match connections {
            Connections::None => 0,
            Connections::Existing => self.accepted,
            Connections::All => usize::MAX,
        }
    }
}

#[derive(Clone)]
pub struct Relay {
    state: watch::Sender<State>,
    directory: Arc<TempDir>,
}

impl Relay {
    pub async fn start(t: &Scenario) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let relay = Self {
            state: watch::Sender::default(),
            directory: TempDir::new().unwrap().into(),
        };

        let (accounts, request) = (
            t.cluster.api::<ServiceAccount>(),
            json!({"spec": {"audiences": []}}),
        );
        let response: Value = accounts
            .create_subresource("token", "operator", &PostParams::default(), &request)
            .await
            .unwrap();
        let mut config =
            json!(Kubeconfig::read_from(std::env::var("DAUTH_TEST_KUBECONFIG").unwrap()).unwrap());
        config["users"][0]["user"] = json!({"token": response["status"]["token"]});
        config["contexts"][0]["context"]["namespace"] = json!(t.namespace());
        let server = &mut config["clusters"][0]["cluster"]["server"];
        let upstream = server
            .as_str()
            .unwrap()
            .trim_start_matches("https://")
            .to_owned();
        *server = json!(format!("https://{}", listener.local_addr().unwrap()));
        std::fs::write(relay.kubeconfig(), config.to_string()).unwrap();

        let state = relay.state.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let number = state.borrow().accepted;
                state.send_modify(|state| state.accepted += 1);
                tokio::spawn(forward(client, upstream.clone(), number, state.subscribe()));
            }
        });
        relay
    }

    /// An operator that reaches the API server through this relay.
    pub fn launch(&self) -> Launch {
        Launch::usual().env("KUBECONFIG", self.kubeconfig().to_str().unwrap())
    }

    pub fn cut(&self, connections: Connections) {
        self.state
            .send_modify(|state| state.cut_below = state.bound(connections));
    }

    /// Holds their bytes back, and leaves them open.
    pub fn stall(&self, connections: Connections) {
        self.state
            .send_modify(|state| state.stalled_below = state.bound(connections));
    }

    pub async fn until_more_connect(&self, count: usize) {
        let wanted = self.state.borrow().accepted + count;
        eventually("new connections", async || {
            match self.state.borrow().accepted {
                accepted if accepted >= wanted => Ok(()),
                accepted => Err(format!("{accepted} of {wanted}")),
            }
        })
        .await;
    }

    /// Cuts every connection and waits for an idle operator's four watches to return, so that no other is open.
    pub async fn leave_only_watches(&self, t: &Scenario) {
        t.wait_until_idle().await;
        self.cut(Connections::Existing);
        // A watch waits for up to 3 s before it lists again.
        tokio::join!(self.until_more_connect(4), pause(3));
        t.wait_until_idle().await;
    }

    fn kubeconfig(&self) -> PathBuf {
        self.directory.path().join("kubeconfig")
    }
}

async fn forward(
    mut client: TcpStream,
    upstream: String,
    number: usize,
    mut state: watch::Receiver<State>,
) {
    let mut server = TcpStream::connect(upstream).await.unwrap();
    let mut copying = pin!(copy_bidirectional(&mut client, &mut server));
    loop {
        let State {
            cut_below,
            stalled_below,
            ..
        } = *state.borrow_and_update();
        if number < cut_below {
            return;
        }
        tokio::select! {
            biased;
            Ok(()) = state.changed() => {}
            _ = &mut copying, if number >= stalled_below => return,
            else => return,
        }
    }
}
