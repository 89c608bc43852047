# shellcheck shell=bash disable=SC2154 # support.sh sets $claims.
# What pods see of a token that lives for 30 s.

workloads_start_with_a_token_from_a_provider_with_a_private_root() {
  kubectl apply --filename tests/e2e/resources.yaml >/dev/null
  kubectl wait --for condition=Ready destinationauth/{brief,user} --timeout 1m >/dev/null
  keycloak_accepts default brief
  kubectl apply --filename tests/e2e/workloads.yaml >/dev/null
  kubectl wait --for condition=Ready pod/reader --timeout 1m >/dev/null
}

# Each read as {at, token, exp}. The expiry comes from the provider, not from the operator.
reads() {
  kubectl logs reader |
    jq --raw-input "split(\" \") | {at: .[0] | tonumber, token: .[1], exp: (.[1] | $claims | .exp)}" | jq --slurp .
}

tokens_read() { reads | jq 'map(.token) | unique | length'; }

has_read_tokens() { (($(tokens_read) >= $1)); }

has_read_every_token_issued() {
  local issued
  issued=$(keycloak_curl '/admin/realms/brief/events?type=CLIENT_LOGIN' --oauth2-bearer "$(keycloak_admin_token)" | jq length)
  same "$(tokens_read)" "$issued" "tokens read, against those that Keycloak issued"
}

a_mounted_token_never_expired_through_five_renewals() {
  local all
  eventually has_read_tokens 3
  eventually has_read_tokens 6
  eventually has_read_every_token_issued
  all=$(reads)
  say "$(jq --raw-output '"\(length) reads; the closest was \(map(.exp - .at) | min) s before expiry"' <<<"$all")"
  same "$(jq 'map(select(.at >= .exp)) | length' <<<"$all")" 0 "reads of an expired token"
  same "$(jq '[range(1; length) as $n | select(.[$n].at - .[$n - 1].at > 5)] | length' <<<"$all")" 0 "pauses in reading"
}

has_rolled_for_each_token() {
  same "$(kubectl logs deployment/rolled)" "$(token_in default brief)" "the token in the newest pod" &&
    same "$(field default deployment/rolled .metadata.generation)" "$(tokens_read)" "versions of the Deployment"
}

a_workload_was_rolled_once_for_each_token() { eventually has_rolled_for_each_token; }
