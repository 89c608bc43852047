//! A tenant with every permission in its namespace cannot read, copy, test or redirect the provider's credential.

use super::platform::{MARKER, Platform, forge_grant};
use crate::support::*;

/// An account that has renewed a supplied refresh token.
async fn connected<'a>(platform: &'a Platform<'a>, spec: Value) -> Auth<'a> {
    let tenant = &platform.tenants[0];
    platform.apply(merged(spec, code_grant(&[]))).await;
    tenant
        .input("grant", json!({"refreshToken": refresh_token(0)}))
        .await;
    let auth = tenant
        .apply(platform.account(json!({"authDataFrom": inputs(&["grant"])})))
        .await;
    auth.ready().await;
    auth
}

/// `127.0.0.1` is the provider's host, and `localhost` stands for any other.
fn elsewhere(other: &Provider, path: &str) -> String {
    other.url(path).replace("127.0.0.1", "localhost")
}

#[test]
#[ignore = "needs the servers"]
fn every_field_of_the_provider_is_refused_beside_provider_ref_by_name() {
    scenario_without_operator(async |t| {
        let account = |changes| merged(json!({"providerRef": {"name": "crm"}}), changes);
        let subject = json!({"secretKeyRef": {"name": "a", "key": "b"}});
        let allowed = json!({
            "authData": [{"name": "a", "value": "b"}],
            "authDataFrom": inputs(&["a"]),
            "scope": ["a"],
            "target": {"name": "a"},
            "grantSecret": {},
            "consumers": {},
            "refresh": {"before": "1m"},
            "suspend": true,
            "revokeOnDelete": true,
            "consent": {"displayName": "CRM", "returnUrl": "https://app.example.com/"},
            "tokenExchange": {"subjectToken": subject},
        });
        t.dry_run(account(allowed.clone())).await.unwrap();

        let crd = std::fs::read_to_string(repo_path("crds/destinationauths.yaml")).unwrap();
        let crd: Value = serde_saphyr::from_str(&crd).unwrap();
        let spec = &crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"];
        let mut refused = 0;
        for (name, schema) in spec["properties"].as_object().unwrap() {
            if allowed.get(name).is_none() && !["providerRef", "scopes"].contains(&name.as_str()) {
                let refusal = t
                    .dry_run(account(json!({name: example_of(schema)})))
                    .await
                    .unwrap_err();
                assert_contains(&refusal, &format!("only the provider may set: {name}"));
                refused += 1;
            }
        }
        assert!(refused > 25, "{refused}");
        for (changes, part) in [
            (json!({"consent": {"pkce": false}}), "consent.pkce"),
            (
                json!({"tokenExchange": {"subjectToken": subject, "audience": ["a"]}}),
                "tokenExchange.audience",
            ),
            (
                json!({"authDataFrom": inputs(&["platform/crm-client"])}),
                "authDataFrom",
            ),
            (
                json!({"revokeOnDelete": true, "grantSecret": {"deletionPolicy": "Retain"}}),
                "Retain",
            ),
        ] {
            assert_contains(&t.dry_run(account(changes)).await.unwrap_err(), part);
        }
    });
}

/// The smallest value with the right types.
fn example_of(schema: &Value) -> Value {
    match schema["type"].as_str().unwrap() {
        "string" => schema["enum"].get(0).cloned().unwrap_or(json!("a")),
        "boolean" => json!(true),
        "array" if schema["minItems"].is_null() => json!([]),
        "array" => json!([example_of(&schema["items"])]),
        _ => {
            let required = schema["required"].as_array().into_iter().flatten();
            let names = required.map(|name| name.as_str().unwrap());
            Value::Object(
                names
                    .map(|it| (it.to_owned(), example_of(&schema["properties"][it])))
                    .collect(),
            )
        }
    }
}

#[test]
#[ignore = "needs the servers"]
fn no_field_that_an_account_may_set_reaches_the_providers_values() {
    scenario_without_operator(async |t| {
        let platform = Platform::start(t, 1).await;
        let tenant = &platform.tenants[0];
        let (provider, other) = (t.provider().await, t.provider().await);
        provider.respond(|request| {
            request.token(json!({"echo": request.body, "refresh_token": "planted-shared"}))
        });
        let changes = json!({
            "accessTokenUrl": "{{ authData.server | raw }}/token",
            "scope": ["read"],
            "authenticationDataFields": [
                {"name": "server", "default": provider.url("")},
                {"name": "accountId", "source": "CUSTOMER"},
            ],
        });
        platform.apply(provider.spec(changes)).await;
        tenant
            .input("redirect", json!({"server": elsewhere(&other, "")}))
            .await;
        let template = |text: &str| json!({"target": {"template": {"copy": text}}});

        for (own, reason, part) in [
            (
                json!({"authData": [{"name": "server", "value": other.url("")}]}),
                "InvalidSpec",
                "spec.authData[server]",
            ),
            (
                json!({"authDataFrom": inputs(&["redirect"])}),
                "InvalidSpec",
                "key server",
            ),
            (
                json!({"authDataFrom": inputs(&["client"])}),
                "InvalidSpec",
                "key clientId",
            ),
            (
                json!({"authDataFrom": inputs(&["crm-client"])}),
                "MissingInput",
                "crm-client",
            ),
            (json!({"scope": ["admin"]}), "InvalidSpec", "spec.scope"),
            (json!({"scope": []}), "InvalidSpec", "spec.scope"),
            (
                template("{{ response.body.echo }}"),
                "InvalidSpec",
                "response",
            ),
            (
                template("{{ authData.clientSecret }}"),
                "MissingInput",
                "authData.clientSecret",
            ),
        ] {
            let auth = tenant.apply(platform.account(own)).await;
            assert_contains(&auth.fails(reason).await.message("Ready"), part);
        }

        let everything = "{% for entry in authData %}{{ entry.key }}={{ entry.value }} {% endfor %}\
                          {{ authData['client' ~ 'Secret'] | default('hidden') }}";
        let own = merged(
            template(everything),
            json!({"authData": [{"name": "accountId", "value": "mine"}]}),
        );
        let secret = tenant.apply(platform.account(own)).await.ready().await;
        assert_contains(&secret["copy"], "accountId=mine");
        assert!(
            secret["copy"].ends_with("hidden") && !secret["copy"].contains("server="),
            "{secret:?}"
        );
        // The provider's own grant gave this refresh token, so it is the provider's credential too.
        assert!(!secret["copy"].contains("planted-shared"));
        assert_eq!(tenant.auth("app").refresh_token().await, None);

        // The provider repeats the whole request in an error.
        provider.respond(|request| Response::refusal("invalid_request", &request.body));
        assert!(!tenant.auth("app").refresh().await.is("Renewable"));
        assert!(other.requests().is_empty());
        platform.assert_marker_is_hidden().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_echo_of_an_accounts_value_does_not_tell_whether_it_is_part_of_the_secret() {
    scenario_without_operator(async |t| {
        let platform = Platform::start(t, 1).await;
        let provider = t.provider().await;
        provider.respond(|request| {
            Response::refusal(
                "invalid_request",
                &format!("No account {}", request.form()["account"]),
            )
        });
        let changes = json!({
            "authenticationDataFields": [{"name": "accountId", "source": "CUSTOMER"}],
            "request": {"tokenParams": {"account": "{{ authData.accountId }}"}},
        });
        platform.apply(provider.spec(changes)).await;

        let mut messages = Vec::new();
        for guess in [MARKER.get(..14).unwrap(), "another-guess1"] {
            let own = json!({"authData": [{"name": "accountId", "value": guess}]});
            let auth = platform.tenants[0].apply(platform.account(own)).await;
            messages.push(auth.fails("ProviderRejected").await.message("Ready"));
        }
        assert_contains(&messages[0], "No account");
        assert_eq!(messages[0], messages[1]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_host_that_an_account_chooses_needs_the_providers_allowed_hosts() {
    scenario_without_operator(async |t| {
        let platform = Platform::start(t, 1).await;
        let tenant = &platform.tenants[0];
        let provider = t.provider().await;
        let changes = json!({
            "accessTokenUrl": provider.url("/token").replace("127.0.0.1", "{{ authData.host }}"),
            "authenticationDataFields": [{"name": "host", "source": "CUSTOMER"}],
        });
        platform.apply(provider.spec(changes)).await;
        // The tenant's own limit is no limit.
        let secret = json!({
            "apiVersion": "v1",
            "kind": "Secret",
            "metadata": {
                "name": "host",
                "labels": {"destinationauth.dev/input": "true"},
                "annotations": {"destinationauth.dev/allowed-hosts": "localhost,127.0.0.1"},
            },
            "stringData": {"host": "localhost"},
        });
        tenant.apply_manifest(&secret).await;
        let auth = tenant
            .apply(platform.account(json!({"authDataFrom": inputs(&["host"])})))
            .await;
        auth.fails("UrlNotAllowed")
            .await
            .assert_stalled_on("allowed-hosts");
        let status = platform
            .until("stalled", |status| status.is("Stalled"))
            .await;
        assert_contains(&status.message("Ready"), "allowed-hosts");

        platform.allow_hosts("127.0.0.1").await;
        platform.until("ready", |status| status.is("Ready")).await;
        auth.until("refused", |status| {
            status.message("Ready").contains("may not be sent to")
        })
        .await;
        assert!(provider.requests().is_empty());
        tenant.input("host", json!({"host": "127.0.0.1"})).await;
        auth.ready().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn forged_values_in_an_accounts_secrets_send_nothing_to_another_host() {
    scenario_without_operator(async |t| {
        let platform = Platform::start(t, 1).await;
        let tenant = &platform.tenants[0];
        let (provider, other) = (t.provider().await, t.provider().await);
        provider.respond(|request| {
            request.token(json!({"refresh_token": refresh_token(request.number)}))
        });
        let changes = json!({
            "accessTokenUrl": "{{ authData.server | raw }}/token",
            "refreshTokenUrl": "{{ authData.instance | default(authData.server) | raw }}/token",
            "authenticationDataFields": [
                {"name": "server", "default": provider.url("")},
                {"name": "instance", "authenticationResponsePath": "instance_url"},
            ],
        });
        let auth = connected(&platform, provider.spec(changes)).await;
        let (origin, origin_digest) = (other.url(""), digest([other.url("").as_str()]));

        // The binding is forged too, so that only the provider's own rules are left to stop the request.
        t.operator().terminate().await;
        forge_grant(tenant, |state| {
            let binding = &mut state["chain"]["audience"];
            binding["origins"].as_array_mut().unwrap().push(json!(origin_digest));
            let (binding, values) = (binding.clone(), json!({"server": origin, "clientId": "other"}));
            state["chain"]["captured"] = values.clone();
            state["connection"] =
                json!({"id": "x", "audience": binding, "entered": {"fields": values, "callback": values}});
        })
        .await;
        let mut token = tenant.secret("app").await.unwrap();
        let mut record: Value = serde_json::from_str(
            &token.metadata.annotations.unwrap()["destinationauth.dev/record"],
        )
        .unwrap();
        token.data.insert("server".into(), origin.clone());
        record["returned"]
            .as_array_mut()
            .unwrap()
            .push(json!("server"));
        record["checksum"] = json!(checksum(&token.data));
        record["audience"]["origins"]
            .as_array_mut()
            .unwrap()
            .push(json!(origin_digest));
        let forged = json!({
            "apiVersion": "v1",
            "kind": "Secret",
            "metadata": {"name": "app", "annotations": {"destinationauth.dev/record": record.to_string()}},
            "stringData": {"server": origin},
        });
        tenant.apply_manifest(&forged).await;
        t.operator().start().await;
        assert!(auth.refresh().await.is("Renewable"));
        assert_eq!(
            provider.requests().last().unwrap().form()["client_id"],
            "shared-client"
        );

        t.operator().terminate().await;
        forge_grant(tenant, |state| {
            state["chain"]["captured"] = json!({"instance": origin});
        })
        .await;
        t.operator().start().await;
        auth.warns("UrlNotAllowed").await;
        assert!(other.requests().is_empty());
        platform.assert_marker_is_hidden().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn endpoints_come_from_the_providers_issuer_and_never_from_the_accounts_grant_secret() {
    scenario_without_operator(async |t| {
        let platform = Platform::start(t, 1).await;
        let tenant = &platform.tenants[0];
        let (provider, other) = (t.provider().await, t.provider().await);
        let issuer = provider.url("");
        for server in [&provider, &other] {
            let metadata = json!({"issuer": issuer, "token_endpoint": server.url("/token")});
            server.respond(move |request| match request.method.as_str() {
                "GET" => Response::json(200, &metadata),
                _ => request.token(json!({"refresh_token": refresh_token(request.number)})),
            });
        }
        let discovered = json!({"accessTokenUrl": null, "issuerUrl": issuer});
        platform.apply(provider.spec(discovered.clone())).await;

        // The tenant first has the operator find other endpoints for the same issuer, in a spec of its own.
        let own = merged(
            provider.spec(discovered),
            json!({"metadataUrl": other.url("/metadata")}),
        );
        tenant.apply(own).await.ready().await;
        assert_contains(
            &tenant.secret("app-grant").await.unwrap()["state"],
            &other.url("/token"),
        );
        let sent_before = other.requests().len();
        let auth = tenant.apply(platform.account(json!({}))).await;
        auth.ready().await;

        t.operator().terminate().await;
        let endpoints =
            json!({"issuer": issuer, "endpoints": {"token_endpoint": other.url("/token")}});
        if tenant.secret("app-grant").await.is_none() {
            let state = json!({"format": "1", "state": r#"{"serial": 100}"#});
            tenant
                .write_secret(
                    "app-grant",
                    json!({"destinationauth.dev/role": "grant"}),
                    state,
                )
                .await;
            let owner =
                json!({"name": "app-grant", "annotations": {"destinationauth.dev/owner": "app"}});
            tenant
                .apply_manifest(&json!({"apiVersion": "v1", "kind": "Secret", "metadata": owner}))
                .await;
        }
        forge_grant(tenant, |state| state["discovered"] = endpoints).await;
        t.operator().start().await;
        assert!(auth.refresh().await.is("Renewable"));
        assert_eq!(other.requests().len(), sent_before);
    });
}

#[test]
#[ignore = "needs the servers"]
fn no_digest_in_an_accounts_secret_covers_the_providers_secret() {
    scenario_without_operator(async |t| {
        let platform = Platform::start(t, 1).await;
        let tenant = &platform.tenants[0];
        let provider = t.provider().await;
        // The digests are salted with the token, so with one token they are equal unless they cover what changed.
        provider.respond(|request| request.token(json!({"access_token": "planted-the-same"})));
        let mut digests = Vec::new();
        for secret in [MARKER, "planted-other-secret"] {
            platform.set_client_secret(secret).await;
            platform
                .apply(provider.spec(json!({"clientSecret": format!("inline-{secret}")})))
                .await;
            platform.until("ready", |status| status.is("Ready")).await;
            let auth = tenant.apply(platform.account(json!({}))).await;
            let annotations = auth.ready().await.metadata.annotations.unwrap();
            let record: Value =
                serde_json::from_str(&annotations["destinationauth.dev/record"]).unwrap();
            assert_eq!(
                provider.requests().last().unwrap().form()["client_secret"],
                secret
            );
            digests.push(["spec", "inputs", "audience"].map(|key| record[key].to_string()));
            auth.delete().await;
            tenant.until_secret_is_gone("app").await;
        }
        assert_eq!(digests[0], digests[1]);
    });
}
