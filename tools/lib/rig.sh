# shellcheck shell=bash
# Source this for a private control plane and Keycloak:
#
#   open_rig
#   start_keycloak "$(free_port)"
#   start_etcd && start_apiserver && apply_crds
#   await_keycloak

# shellcheck source=tools/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
# shellcheck source=tools/lib/process.sh
source "$repo/tools/lib/process.sh"
# shellcheck source=tools/lib/kubernetes.sh
source "$repo/tools/lib/kubernetes.sh"
# shellcheck source=tools/lib/keycloak.sh
source "$repo/tools/lib/keycloak.sh"

# cargo_build CARGO_OPTION...: prints the path of the program.
cargo_build() {
  "$repo/tools/install" cargo cc jq >/dev/null
  cargo build --locked --manifest-path "$repo/Cargo.toml" "$@" --message-format=json-render-diagnostics |
    jq -ser 'map(.executable // empty) | last'
}

# build_operator PROFILE: prints the path of the binary.
build_operator() { cargo_build --profile "$1"; }

# start_operator BINARY [FLAG...]
start_operator() {
  operator_address=127.0.0.1:$(free_port)
  start operator "$1" run --allow-loopback --admin-address "$operator_address" "${@:2}"
  await operator 60 curl --fail --noproxy '*' "http://$operator_address/readyz"
}
