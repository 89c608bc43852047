//! Where the values of `authData` and `userContext` come from.

use crate::support::*;

/// Renders each expression into a token parameter of the same name, and returns the form as sent.
async fn sent(t: &Scenario, changes: Value, expressions: &[&str]) -> Value {
    let params: Value = expressions
        .iter()
        .map(|it| (*it, format!("{{{{ {it} }}}}")))
        .collect();
    let provider = t.provider().await;
    let spec = merged(
        provider.spec(changes),
        json!({"request": {"tokenParams": params}}),
    );
    t.apply(spec).await.ready().await;
    provider.request(1).await.form()
}

#[test]
#[ignore = "needs the servers"]
fn a_stronger_source_overrides_a_weaker_one() {
    scenario(async |t| {
        t.input(
            "extra",
            json!({"c": "authDataFrom", "d": "authDataFrom", "e": "authDataFrom"}),
        )
        .await;
        let changes = json!({
            "authenticationDataFields": [
                {"name": "a", "source": "CUSTOMER", "default": "default"},
                {"name": "b", "source": "CUSTOMER", "default": "default", "value": "value"},
                {"name": "c", "source": "CUSTOMER", "value": "value"},
                {"name": "e", "source": "PARTNER", "value": "partner"},
            ],
            "authDataFrom": inputs(&["client", "extra"]),
            "authData": [{"name": "d", "value": "authData"}],
        });
        let names = [
            "authData.a",
            "authData.b",
            "authData.c",
            "authData.d",
            "authData.e",
        ];

        let form = sent(t, changes, &names).await;

        let expected = ["default", "value", "authDataFrom", "authData", "partner"];
        assert_eq!(names.map(|name| form[name].as_str().unwrap()), expected);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_secret_key_is_read_under_another_name_without_its_trailing_newline() {
    scenario(async |t| {
        t.input("vault", json!({"value": "planted-from-echo\r\n"}))
            .await;
        t.credentials.add("planted-from-echo");
        let from = json!({"secretKeyRef": {"name": "vault", "key": "value"}});

        let form = sent(
            t,
            json!({"authData": [{"name": "clientSecret", "valueFrom": from}]}),
            &[],
        )
        .await;

        assert_eq!(form["client_secret"], "planted-from-echo");
    });
}

#[test]
#[ignore = "needs the servers"]
fn text_from_a_secret_takes_the_type_of_its_field() {
    scenario(async |t| {
        t.input("client", json!({"seats": "41", "sandbox": "false"}))
            .await;
        let changes = json!({
            "authenticationDataFields": [
                {"name": "seats", "type": "integer"},
                {"name": "sandbox", "type": "boolean"},
            ],
        });

        let form = sent(t, changes, &["authData.seats + 1", "not authData.sandbox"]).await;

        assert_eq!(form["authData.seats + 1"], "42");
        assert_eq!(form["not authData.sandbox"], "true");
    });
}

const USER_CONTEXT: [&str; 3] = [
    "userContext.sandboxName",
    "userContext.sandboxId",
    "userContext.client",
];

#[test]
#[ignore = "needs the servers"]
fn the_user_context_defaults_to_the_namespace() {
    scenario(async |t| {
        let form = sent(t, json!({}), &USER_CONTEXT).await;

        let expected = [t.namespace(), t.namespace(), "destination-auth"];
        assert_eq!(
            USER_CONTEXT.map(|name| form[name].as_str().unwrap()),
            expected
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_user_context_can_be_overridden_in_part() {
    scenario(async |t| {
        let changes = json!({"userContext": {"sandboxName": "prod", "imsOrgId": "42@Org"}});
        let names = [
            "userContext.sandboxName",
            "userContext.imsOrgId",
            "userContext.sandboxId",
        ];

        let form = sent(t, changes, &names).await;

        assert_eq!(
            names.map(|name| form[name].as_str().unwrap()),
            ["prod", "42@Org", t.namespace()]
        );
    });
}
