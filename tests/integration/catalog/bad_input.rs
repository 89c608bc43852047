//! Each mistake gets its cause and the next step, prints no manifest, and quotes no credential.

use super::run;
use crate::support::*;

/// The exit status, the command and what it says. Standard input holds two lines.
const MISTAKES: &str = "
2 create app => --provider <ENTRY>|--issuer <URL>
2 create App --provider zoom => lower-case letters
2 create app --provider zoom --issuer https://a.example => cannot be used with
2 create app --provider zoom --grant implicit => use client_credentials
2 create app --provider zoom --as tls => docker-registry, basic-auth, argocd-repo-creds
2 create app --provider zoom --allow-namespace a => --shared
2 create app --provider zoom --set planted => --set takes NAME=VALUE
2 create app --provider zoom --set-file planted => --set-file takes NAME=FILE
1 providers entra => entra-certificate, entra-secret
1 create app --provider spotfy => Did you mean spotify?
1 create app --provider nobody-at-all => create --issuer URL
1 create app --provider spotify --grant authorization_code => this entry has another grant
1 create app --provider spotify --set client_secret=planted => Did you mean clientSecret?
1 create app --provider spotify --set planted== => --set takes NAME=VALUE
1 create app --provider spotify --set clientSecret= => it is empty
1 create app --provider spotify --set-env clientSecret=planted => no such environment variable
1 create app --provider spotify --set-file clientSecret=planted => the file cannot be found
1 create app --provider spotify --set-file clientSecret=/dev/null => is empty
1 create app --provider spotify --set-file clientSecret=- => several lines
1 create app --provider spotify --set-file clientId=- --set-file clientSecret=- => only once
1 create app --provider spotify --set clientId=a --set-file clientId=- => Remove one
1 create app --provider spotify --as basic-auth => --set loginName=NAME
1 create app --provider spotify --as docker-registry --set loginName=a => --set registry=HOST
1 create app --provider spotify --as argocd-repo-creds --set loginName=a => --set repoUrl=URL
1 create app --provider spotify --allow-host a/b => must be a host name
1 create app --provider auth0 => --set domain=acme.eu.auth0.com
1 create app --provider auth0 --set domain=https://a.example => no https://
1 create app --provider auth0 --set domain=a.example --set audience={{authData.clientSecret}} => no braces
1 create app --provider salesforce --set domain=a.my.salesforce.com => leave out .my.salesforce.com
1 create app --provider vault --set role=a --set url=https://a.example --scope a => has no scopes
1 create app --provider vault --set role=a --set url=http://a.example => --allow-insecure-http
1 create app --provider github-app --set appId=1 --set organization=a --set privateKey=planted => spec.assertion
1 create app --provider github-app --set appId=1 --set organization=a --set privateKey=planted.pem => --set-file privateKey=FILE
1 create app --provider github-app --set appId=1 --set organization=https://github.com/a => no https://
1 create app --provider github-app --set appId=1 --set organization=a --scope a => has no scopes
1 create app --provider github-app --set appId=1 --set organization=a --set apiUrl=https://a.example --as docker-registry => --set registry=HOST
1 create app --provider github-app --set appId=1 --set organization=a --set apiUrl=https://a.example --as argocd-repo-creds => --set repoUrl=URL
1 create app --provider-ref a/b --as docker-registry => --set loginName=NAME
1 create app --provider-ref a/b --as docker-registry => --set registry=HOST
2 create app --provider zoom -n a.b => lower-case letters
2 create app --provider zoom --client-auth none => cannot be used with
1 create app --issuer https://a.example --client-auth none => Pass --grant authorization_code
2 status dauthp/crm => only a DestinationAuth
1 create app --issuer a.example => must be a URL
1 create app --issuer http://a.example => --allow-insecure-http
1 create app --issuer https://app:planted@a.example => cannot hold a user name or password
1 create app --issuer https://a.example --grant token_exchange => Start from a catalogue entry
1 create app --issuer https://a.example --shared --allow-namespace *a => allowedNamespaces
1 try - --set-file clientSecret=- => only once
";

#[tokio::test]
async fn each_mistake_is_explained() {
    for row in MISTAKES.trim().lines() {
        let (command, explanation) = row.split_once(" => ").unwrap();
        let (code, line) = command.split_once(' ').unwrap();
        let output = run(line, "planted\nplanted\n").await;
        assert_eq!(
            (output.code, &*output.stdout),
            (code.parse().ok(), ""),
            "{line}"
        );
        assert_contains(&output.stderr, explanation);
        assert!(!output.stderr.contains("planted"), "{}", output.stderr);
    }
}
