//! A restore of etcd, after which resource versions go back.

use k8s_openapi::api::core::v1::{ConfigMap, Secret};

use super::{control_plane::ControlPlane, *};
use crate::common::{cluster::Cluster, operator::Operator, secret::SecretText};

/// Waits until the token Secret holds the token of the request with this number, or of a later one.
async fn until_token(cluster: &Cluster, operator: &Operator, number: usize) {
    eventually(&format!("token {number}"), async || {
        let secret = cluster.api::<Secret>().get("app").await;
        let secret = SecretText::from(secret.map_err(|error| error.to_string())?);
        let held: usize = secret
            .access_token()
            .rsplit('-')
            .next()
            .unwrap()
            .parse()
            .unwrap();
        if held >= number {
            Ok(())
        } else {
            Err(format!(
                "token {held}, and in the log:\n{}",
                operator.log_tail()
            ))
        }
    })
    .await;
}

// The provider must go on responding while a call to the control plane blocks.
#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
#[ignore = "needs the servers"]
async fn renewal_goes_on_from_the_newest_refresh_token() {
    let mut plane = ControlPlane::start();
    let cluster = Cluster::with_new_namespace_at(&plane.kubeconfig).await;
    let kubeconfig = cluster.create_operator_account().await;
    let operator = Operator::new(Launch::usual(), &cluster.namespace, &kubeconfig);
    operator.start().await;
    let provider = Provider::start().await;
    provider.respond(|request| {
        request.token(json!({"refresh_token": refresh_token(request.number), "expires_in": 4}))
    });
    let input = json!({
        "metadata": {"name": "client", "labels": {"destinationauth.dev/input": "true"}},
        "stringData": {"clientId": CLIENT_ID, "clientSecret": CLIENT_SECRET, "refreshToken": refresh_token(0)},
    });
    create(&cluster.api::<Secret>(), input).await;
    let spec = provider.spec(code_grant(&["client"]));
    create(&cluster.auths(), manifest(&json!({"name": "app"}), &spec)).await;
    until_token(&cluster, &operator, 1).await;

    plane.call("back_up_etcd");
    // Otherwise the writes of the API server's restart would make up for the versions that are lost.
    for number in 0..200 {
        let filler = json!({"metadata": {"name": format!("filler-{number}")}});
        create(&cluster.api::<ConfigMap>(), filler).await;
    }
    until_token(&cluster, &operator, provider.requests().len() + 2).await;
    plane.call("restore_etcd");

    until_token(&cluster, &operator, provider.requests().len() + 2).await;
    assert_unbroken_rotation(&provider);
}
