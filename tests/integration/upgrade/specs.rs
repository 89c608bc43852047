//! The specs of a recording. Between them they set every field of the CRD.

use super::environment::{KEY_SECRET, PROVIDER_URL, REVOCATION_URL, endpoint};
use crate::grants::key_ref;
use crate::support::*;

/// The spec of the resource with this name.
pub fn spec(name: &str) -> Value {
    let base = json!({
        "grant": "OAUTH2_CLIENT_CREDENTIALS",
        "accessTokenUrl": endpoint(name, "token"),
        "allowInsecureHttp": true,
        "authDataFrom": inputs(&["client"]),
    });
    merged(base, changes(name))
}

fn changes(name: &str) -> Value {
    let code_grant = json!({
        "grant": "OAUTH2_AUTHORIZATION_CODE",
        "authorizationUrl": endpoint(name, "authorize"),
    });
    let supplied = merged(
        code_grant.clone(),
        json!({"authDataFrom": inputs(&["client", "consent"])}),
    );
    let service_account = json!({"name": "workload", "audience": "provider"});
    match name {
        "client-credentials" => json!({
            "scopes": ["read", "write"],
            "options": {"useBasicAuth": true},
            "tls": {"caBundle": {"configMapKeyRef": {"name": "ca", "key": "ca.crt"}}},
        }),
        "password" => password_grant(),
        "entered-password" => json!({"grant": "OAUTH2_PASSWORD"}),
        "authorization-code" => merged(code_grant, with_entered_values(name)),
        "pending-link" | "pending-authorization" => code_grant,
        "device-code" | "pending-device-code" => json!({
            "grant": "OAUTH2_DEVICE_CODE",
            "deviceAuthorizationUrl": endpoint(name, "device"),
        }),
        "jwt-bearer" => json!({
            "grant": "OAUTH2_JWT_BEARER",
            "assertion": {"privateKey": key_ref(KEY_SECRET, "tls.key")},
        }),
        "token-exchange" => json!({
            "grant": "OAUTH2_TOKEN_EXCHANGE",
            "tokenExchange": {
                "subjectToken": key_ref("subject", "token"),
                "subjectTokenType": "urn:ietf:params:oauth:token-type:id_token",
                "requestedTokenType": "urn:ietf:params:oauth:token-type:access_token",
                "audience": ["orders"],
                "resource": ["https://orders.invalid/"],
            },
        }),
        "service-account" => json!({
            "grant": "OAUTH2_TOKEN_EXCHANGE",
            "tokenExchange": {"subjectToken": {"serviceAccount": service_account}},
            "clientAuthentication": {"method": "ServiceAccountToken", "serviceAccountToken": service_account},
        }),
        "supplied" | "refused" | "suspended" => supplied,
        "attempt" => merged(supplied, json!({"request": {"timeout": "10s"}})),
        "discovered" => merged(
            supplied,
            json!({"accessTokenUrl": null, "authorizationUrl": null, "issuerUrl": format!("{PROVIDER_URL}/{name}")}),
        ),
        "revoke-on-delete" => merged(
            supplied,
            json!({"revokeOnDelete": true, "revocationUrl": format!("{REVOCATION_URL}/{name}/revoke")}),
        ),
        "backoff" => json!({}),
        "consumers" => json!({"consumers": consumers()}),
        "most-fields" => merged(adobe_fields(name), kubernetes_fields(name)),
        _ => panic!("there is no spec for {name}"),
    }
}

fn with_entered_values(name: &str) -> Value {
    json!({
        "refreshTokenUrl": endpoint(name, "refresh"),
        "authenticationDataFields": [
            {"name": "tenant", "isRequired": true},
            {"name": "account", "authenticationResponsePath": "account"},
        ],
        "consent": {"callbackParams": ["realm"]},
        "request": {"refreshParams": {
            "tenant": "{{ authData.tenant }}",
            "realm": "{{ authData.realm }}",
            "account": "{{ authData.account }}",
        }},
    })
}

fn consumers() -> Value {
    json!({
        "syncMounts": true,
        "restart": [
            {"kind": "Deployment", "name": "web"},
            {"kind": "Deployment", "matchLabels": {"app": "worker"}},
        ],
    })
}

fn adobe_fields(name: &str) -> Value {
    let validation = json!({
        "name": "status",
        "description": "The provider answers 200",
        "actualValue": pebble("{{ response.status }}"),
        "expectedValue": {"templatingStrategy": "NONE", "value": "200"},
    });
    let body = "{{ formUrlEncode('grant_type', 'refresh_token', 'refresh_token', authData.refreshToken) | raw }}";
    json!({
        "authType": "OAUTH2",
        "grant": "OAUTH2_JWT_BEARER",
        "authorizationUrl": endpoint(name, "authorize"),
        "refreshTokenUrl": endpoint(name, "refresh"),
        "clientId": "inline-client",
        "clientSecret": "planted-inline-secret",
        "scope": ["read", "write"],
        "options": {"useBasicAuth": false},
        "accessTokenResponsePath": "access_token",
        "refreshTokenResponsePath": "refresh_token",
        "expiresInResponsePath": "expires_in",
        "authenticationDataFields": [
            {
                "name": "region",
                "title": "Region",
                "description": "Where the account is kept",
                "type": "string",
                "isRequired": true,
                "source": "CUSTOMER",
                "fieldType": "CUSTOMER",
                "default": "north",
                "enum": ["north", "south"],
                "pattern": "^[a-z]+$",
            },
            {"name": "pin", "type": "integer", "format": "password", "source": "PARTNER", "value": 918_273_645},
            {"name": "account", "authenticationResponsePath": "account"},
        ],
        "accessTokenRequest": {
            "destinationServerType": "URL_BASED",
            "urlBasedDestination": {"url": pebble(&endpoint(name, "refresh"))},
            "httpTemplate": {
                "httpMethod": "POST",
                "contentType": "application/x-www-form-urlencoded",
                "headers": [{"header": "X-Region", "value": pebble("{{ authData.region }}")}],
                "queryParameters": pebble("sandbox={{ userContext.sandboxName }}"),
                "requestBody": pebble(body),
            },
            "responseFields": [merged(pebble("{{ response.body.token_type }}"), json!({"name": "kind"}))],
            "validations": [validation],
        },
        "validations": [merged(validation.clone(), json!({"name": "any status"}))],
    })
}

fn kubernetes_fields(name: &str) -> Value {
    let jwt = json!({
        "privateKey": key_ref(KEY_SECRET, "tls.key"),
        "certificate": key_ref(KEY_SECRET, "tls.crt"),
        "algorithm": "ES256",
        "keyId": "key-1",
        "audience": "provider",
        "lifetime": "90s",
        "claims": {"region": "{{ authData.region }}"},
    });
    json!({
        "authData": [
            {"name": "plan", "value": "basic"},
            {"name": "owner", "valueFrom": key_ref("user", "username")},
        ],
        "userContext": {"sandboxName": "staging", "sandboxId": "s-1", "imsOrgId": "o-1", "client": "shop"},
        "target": {
            "name": "most-fields-token",
            "type": "example.com/token",
            "labels": {"team": "orders"},
            "annotations": {"example.com/note": "kept"},
            "template": {"config": "account={{ authData.account }}"},
            "deletionPolicy": "Retain",
        },
        "refresh": {"before": "10m", "assumedLifetime": "1h30m", "maxInterval": "12h"},
        "request": {
            "bodyFormat": "Form",
            "scopeSeparator": ",",
            "scopeOnRefresh": true,
            "timeout": "45s",
            "headers": {"X-Plan": "{{ authData.plan }}"},
            "authorizationParams": {"prompt": "consent"},
            "tokenParams": {"stage": "first"},
            "refreshParams": {"stage": "next"},
        },
        "clientAuthentication": {"method": "PrivateKeyJwt", "privateKeyJwt": jwt},
        "assertion": merged(jwt.clone(), json!({"issuer": "shop", "subject": "orders"})),
        "deviceAuthorizationUrl": endpoint(name, "device"),
        "revokeOnDelete": true,
        "revocationUrl": endpoint(name, "revoke"),
        "consent": {"pkce": false, "callbackParams": ["realm"]},
        "issuerUrl": format!("{PROVIDER_URL}/{name}"),
        "tls": {"caBundle": key_ref(KEY_SECRET, "tls.crt"), "clientCertificateSecretRef": {"name": KEY_SECRET}},
        "consumers": consumers(),
        "suspend": false,
    })
}
