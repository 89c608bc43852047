//! An HTTP/2 connection that stays open and carries nothing more.

use std::{future::pending, sync::Arc};

use rustls::{
    ServerConfig,
    crypto::aws_lc_rs,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use tokio::{
    io::copy_bidirectional,
    net::{TcpListener, TcpStream},
    sync::Notify,
};
use tokio_rustls::TlsAcceptor;

use super::*;
use crate::grants::key_ref;

/// The rig's certificate for 127.0.0.1, its key and its CA.
fn tls_file(name: &str) -> String {
    format!("{}/{name}", rig_variable("DAUTH_TEST_KEYCLOAK_TLS"))
}

fn http2_acceptor() -> TlsAcceptor {
    let certificate = CertificateDer::from_pem_file(tls_file("tls.crt")).unwrap();
    let key = PrivateKeyDer::from_pem_file(tls_file("tls.key")).unwrap();
    let mut config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certificate], key)
        .unwrap();
    config.alpn_protocols = vec![b"h2".to_vec()];
    TlsAcceptor::from(Arc::new(config))
}

/// Returns the URL of a proxy for `provider`. The connections that are open at a notification go silent.
async fn start_proxy(provider: &Provider, silence: Arc<Notify>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}/token", listener.local_addr().unwrap());
    let (acceptor, upstream) = (http2_acceptor(), provider.url("").replace("http://", ""));
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let mut client = acceptor.accept(client).await.unwrap();
            assert_eq!(client.get_ref().1.alpn_protocol(), Some(&b"h2"[..]));
            let mut server = TcpStream::connect(&upstream).await.unwrap();
            let silence = Arc::clone(&silence);
            tokio::spawn(async move {
                tokio::select! {
                    _ = copy_bidirectional(&mut client, &mut server) => {}
                    () = silence.notified() => pending().await,
                }
            });
        }
    });
    url
}

#[test]
#[ignore = "needs the servers"]
fn the_attempt_after_a_timeout_uses_a_new_connection() {
    scenario(async |t| {
        let (provider, silence) = (t.provider().await, Arc::new(Notify::new()));
        let ca = std::fs::read_to_string(tls_file("ca.crt")).unwrap();
        t.input("ca", json!({"ca.crt": ca})).await;
        let changes = json!({
            "accessTokenUrl": start_proxy(&provider, Arc::clone(&silence)).await,
            "tls": {"caBundle": key_ref("ca", "ca.crt")},
            "request": {"timeout": "4s"},
        });
        let auth = t.apply(provider.spec(changes)).await;
        auth.ready().await;

        silence.notify_waiters();
        request_refresh(&auth).await;

        auth.warns("ProviderUnavailable").await;
        let status = auth
            .until("retried", |status| status["failedAttempts"] != 1)
            .await;
        assert!(status.is("Renewable"), "{status}");
        assert_eq!(auth.ready().await.access_token(), "planted-access-2");
    });
}
