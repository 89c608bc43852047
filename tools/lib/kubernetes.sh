# shellcheck shell=bash disable=SC2154 # $rig and $repo come from the files that rig.sh sources first.
# A control plane on loopback. KUBECONFIG is set before any client runs, so no other cluster is touched.

# use_tools NAME...: installs the programs and links them into $rig/bin, which leads PATH.
use_tools() {
  local paths path
  paths=$("$repo/tools/install" "$@")
  mkdir -p "$rig/bin"
  while read -r path; do
    [[ $path == "$rig"/* ]] || ln -sf "$path" "$rig/bin"
  done <<<"$paths"
  [[ $PATH == "$rig/bin":* ]] || export PATH=$rig/bin:$PATH
}

start_etcd() {
  use_tools etcd
  : "${etcd_url:=http://127.0.0.1:$(free_port)}" "${etcd_peer_url:=http://127.0.0.1:$(free_port)}"
  start etcd etcd --data-dir="$rig/etcd" --unsafe-no-fsync --log-level=warn \
    --listen-client-urls="$etcd_url" --advertise-client-urls="$etcd_url" \
    --listen-peer-urls="$etcd_peer_url" --initial-advertise-peer-urls="$etcd_peer_url" \
    --initial-cluster="default=$etcd_peer_url"
}

stop_etcd() { stop etcd; }

# etcd is paused meanwhile, so that the copy is of one moment.
back_up_etcd() {
  kill -s STOP "$(pid_of etcd)"
  cp -R "$rig/etcd" "$rig/etcd-backup"
  kill -s CONT "$(pid_of etcd)"
}

# Puts the copy of back_up_etcd back, so that resource versions go back too.
restore_etcd() {
  stop_apiserver KILL
  stop_etcd
  rm -rf "$rig/etcd"
  mv "$rig/etcd-backup" "$rig/etcd"
  start_etcd
  start_apiserver
}

# Call before start_apiserver. Every call by a ServiceAccount outside kube-system goes to $audit_log.
enable_audit_log() {
  audit_log=$rig/audit.jsonl
  cat >"$rig/audit-policy.yaml" <<YAML
apiVersion: audit.k8s.io/v1
kind: Policy
omitStages: [RequestReceived]
rules:
  - {level: None, userGroups: ["system:serviceaccounts:kube-system"]}
  - {level: Metadata, userGroups: ["system:serviceaccounts"]}
YAML
}

# start_apiserver [FLAG...]: after stop_apiserver it comes back with the same port, keys and data.
start_apiserver() {
  use_tools kube-apiserver kubectl openssl
  [[ -n ${apiserver_port:-} ]] || make_credentials
  if [[ -n ${audit_log:-} ]]; then
    set -- --audit-policy-file="$rig/audit-policy.yaml" --audit-log-path="$audit_log" --audit-log-maxsize=0 "$@"
  fi
  start kube-apiserver kube-apiserver --etcd-servers="$etcd_url" --cert-dir="$rig/certs" \
    --bind-address=127.0.0.1 --advertise-address=127.0.0.1 --secure-port="$apiserver_port" \
    --endpoint-reconciler-type=none --service-cluster-ip-range=10.0.0.0/24 \
    --authorization-mode=RBAC --token-auth-file="$rig/tokens.csv" \
    --service-account-issuer="https://127.0.0.1:$apiserver_port" \
    --service-account-key-file="$rig/sa.key" --service-account-signing-key-file="$rig/sa.key" "$@"
  await kube-apiserver 300 kubectl get --raw /readyz
  await kube-apiserver 60 kubectl get namespace default
}

# stop_apiserver [SIGNAL]: KILL by default, because a graceful stop waits a minute for open watches.
stop_apiserver() { stop kube-apiserver "${1:-KILL}"; }

make_credentials() {
  local token
  apiserver_port=$(free_port)
  token=$(openssl rand -hex 16)
  openssl genrsa -out "$rig/sa.key" 2048 2>/dev/null
  echo "$token,admin,admin,system:masters" >"$rig/tokens.csv"
  export KUBECONFIG=$rig/kubeconfig KUBECACHEDIR=$rig/kubectl-cache
  cat >"$KUBECONFIG" <<YAML
apiVersion: v1
kind: Config
current-context: rig
contexts:
  - {name: rig, context: {cluster: rig, user: admin}}
clusters:
  - name: rig
    cluster: {server: "https://127.0.0.1:$apiserver_port", certificate-authority: "$rig/certs/apiserver.crt"}
users:
  - {name: admin, user: {token: "$token"}}
YAML
  export NO_PROXY=127.0.0.1${NO_PROXY:+,$NO_PROXY} no_proxy=127.0.0.1${no_proxy:+,$no_proxy}
}

# Garbage collection and namespace deletion need it. Start it after apply_crds: the collector
# looks for new kinds only every 30 s.
start_controller_manager() {
  use_tools kube-controller-manager
  start kube-controller-manager kube-controller-manager --kubeconfig="$KUBECONFIG" \
    --secure-port=0 --leader-elect=false --kube-api-qps=200 --kube-api-burst=400 \
    --controllers=garbagecollector,namespace,serviceaccount,clusterrole-aggregation
}

stop_controller_manager() { stop kube-controller-manager; }

apply_crds() {
  kubectl apply -f "$repo/crds/" >/dev/null
  await kube-apiserver 60 kubectl get destinationauths
}
