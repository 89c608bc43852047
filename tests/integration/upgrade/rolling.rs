//! One replica of an earlier release beside one of this build. `make test-rolling-upgrade` runs it.

use std::time::Duration;

use crate::support::*;

#[test]
#[ignore = "needs an earlier release: make test-rolling-upgrade OLD=path"]
fn leadership_passes_between_the_releases_during_requests_and_nothing_is_lost() {
    let old = std::env::var("DAUTH_OLD_BINARY").expect("run `make test-rolling-upgrade OLD=path`");
    scenario_without_operator(async |t| {
        let elected = || Launch::usual().flag("--leader-elect");
        let replicas = [
            t.start_operator(elected().binary(&old)).await,
            t.start_operator(elected()).await,
        ];
        let (rotation, steady) = (Rotation::strict(t).await, t.provider().await);
        let auth = t.apply(rotation.spec(json!({}))).await;
        let bystander = t.apply_as("bystander", steady.spec(json!({}))).await;
        auth.ready().await;
        bystander.ready().await;
        rotation.shape(|_, body| Response::json(200, &body).after(Duration::from_secs(2)));

        for turn in 0..3 {
            let (leader, number) = (&replicas[turn % 2], turn + 2);
            assert_eq!(leader.get("/readyz").await.unwrap(), "leading\n");
            // Each release also writes a token Secret that the other one then finds.
            bystander.refresh().await;
            let stop = async {
                rotation.provider.request(number).await;
                assert!(leader.terminate().await.success());
            };
            tokio::join!(auth.refresh(), stop);

            let successor = &replicas[(turn + 1) % 2];
            eventually("the handover", async || {
                match successor.get("/readyz").await? {
                    role if role == "leading\n" => Ok(()),
                    role => Err(role),
                }
            })
            .await;
            leader.start().await;
            pause(3).await;
            assert_eq!(
                auth.ready().await.access_token(),
                format!("planted-access-{number}")
            );
            assert_eq!(rotation.provider.requests().len(), number);
            assert_eq!(steady.requests().len(), number);
        }

        rotation.assert_renews(&auth).await;
    });
}
