use super::*;

async fn provider_of_lifetime(t: &Scenario, seconds: u64) -> Provider {
    let provider = t.provider().await;
    provider.respond(move |request| request.token(json!({"expires_in": seconds})));
    provider
}

#[test]
#[ignore = "needs the servers"]
fn a_short_renewal_margin_is_one_warning_that_no_renewal_or_restart_repeats() {
    scenario(async |t| {
        let auth = t
            .apply(provider_of_lifetime(t, 120).await.spec(json!({})))
            .await;
        assert_contains(
            &first_note(t, "ShortLead").await,
            "spec.consumers.syncMounts",
        );

        auth.refresh().await;
        t.operator().restart().await;
        auth.refresh().await;
        t.wait_until_idle().await;

        assert_eq!(notes(t, "ShortLead").await.len(), 1);
    });
}

#[test]
#[ignore = "needs the servers"]
fn five_minutes_leave_a_mount_time_to_follow_unless_the_margin_is_shortened() {
    scenario(async |t| {
        let auth = t
            .apply(provider_of_lifetime(t, 300).await.spec(json!({})))
            .await;
        let status = auth.until("Ready", |status| status.is("Ready")).await;
        assert!(
            status
                .time("expiresAt")
                .duration_since(status.time("nextRefreshAt"))
                .as_secs()
                >= 100,
            "{status}"
        );
        t.wait_until_idle().await;
        assert_eq!(notes(t, "ShortLead").await.len(), 0);

        auth.change(json!({"refresh": {"before": "30s"}})).await;

        first_note(t, "ShortLead").await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn even_empty_consumers_end_the_warning() {
    scenario(async |t| {
        t.apply(
            provider_of_lifetime(t, 120)
                .await
                .spec(json!({"consumers": {}})),
        )
        .await
        .ready()
        .await;
        t.wait_until_idle().await;

        assert_eq!(notes(t, "ShortLead").await.len(), 0);
        assert_eq!(consumer_calls(t), []);
    });
}
