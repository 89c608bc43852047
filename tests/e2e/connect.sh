# shellcheck shell=bash disable=SC2154 # support.sh sets $claims.
# A user's way from a link to a token, through the Ingress and Keycloak.

public_url=https://connect.test/tokens

create_realm_for_browsers() {
  jq --arg callback "$public_url/callback" '.accessTokenLifespan = 3600 | .clients[0] += {
    redirectUris: [$callback, "\($callback)/default/crm"], consentRequired: true, directAccessGrantsEnabled: false,
    attributes: {"oauth2.device.authorization.grant.enabled": "true"}
  }' tools/demo-realm.json | create_realm
}

the_ingress_routes_nothing_but_the_page() {
  local url
  for url in "$public_url"/{callback,callback/platform/crm,connect/a,result/a}; do
    same "$(answerer "$url")" page "GET $url"
    same "$(answerer "$url" --data a=b)" page "POST $url"
  done
  for url in "$public_url"/{,metrics,callbacks} https://connect.test/{,callback} https://other.test/tokens/callback; do
    same "$(answerer "$url")" 404 "GET $url"
  done
}

has_link() { [[ -n $(secret_key default "$1-grant" consentUrl) ]]; }

# open_link RESOURCE
open_link() {
  eventually has_link "$1"
  browse "$(secret_key default "$1-grant" consentUrl)"
  see "Connect your account"
}

sign_in() {
  type_into '#username' demo-user
  type_into '#password' not-a-real-password
  click '#kc-login'
}

# holds_the_users_token RESOURCE
holds_the_users_token() {
  kubectl wait --for condition=Ready "destinationauth/$1" --timeout 1m >/dev/null
  keycloak_accepts default "$1"
  same "$(token_in default "$1" | jq --raw-input --raw-output "$claims | .preferred_username")" demo-user "the token's user"
}

a_user_declines_and_then_completes_the_code_grant() {
  open_link code
  click .button
  sign_in
  click '[name=cancel]'
  see "Access was not granted"
  click .button
  see "Connect your account"
  click .button
  sign_in
  click '[name=accept]'
  see Connected
  holds_the_users_token code
}

# The user is still signed in at Keycloak, and has consented.
a_user_returns_to_a_providers_own_redirect_uri() {
  open_link account
  click .button
  see Connected
  holds_the_users_token account
}

# The user is still signed in at Keycloak.
a_user_completes_the_device_grant() {
  open_link device
  click .button
  see "Confirm your code"
  click .button
  eventually switch_to_tab 1
  click '[name=accept]'
  switch_to_tab 0
  see Connected
  holds_the_users_token device
}
