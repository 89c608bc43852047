# shellcheck shell=bash
# Isolates a one-node cluster from this machine, with its own namespaces, cgroups, and copies of the kernel's settings.

sandbox_namespaces=(--net --mount --pid --uts --ipc --fork --mount-proc --kill-child)
v1_controllers='cpu|cpuacct|cpuset|memory|devices|freezer|blkio|pids|hugetlb|name=systemd'

require_sandbox() {
  [[ $(uname) == Linux ]] || die "the one-node cluster runs only on Linux."
  [[ $EUID == 0 ]] || die "the one-node cluster needs root. Run: sudo --preserve-env env \"PATH=\$PATH\" make e2e"
  unshare "${sandbox_namespaces[@]}" true ||
    die "the one-node cluster needs namespaces of its own. In a container, run with --privileged."
}

is_cgroup_v2() { [[ -f /sys/fs/cgroup/cgroup.controllers ]]; }

# Prints "CONTROLLERS PATH" for each cgroup v1 hierarchy that the kubelet or runc uses.
v1_hierarchies() { sed -nE "s/^[0-9]+:((($v1_controllers),?)+):/\1 /p" /proc/self/cgroup; }

# run_in_sandbox COMMAND...: as process 1, so that whatever it starts ends with it.
run_in_sandbox() {
  make_cgroups
  # Only process 1 joins the cgroups: on cgroup v2 it must be able to empty them again.
  # shellcheck disable=SC2016 # The inner shell expands these.
  local join='while [ "$1" != -- ]; do echo $$ >"$1/cgroup.procs"; shift; done; exec unshare --cgroup "$@"'
  unshare "${sandbox_namespaces[@]}" sh -ec "$join" join "${cgroups[@]}" -- "$@" <&0 &
  sandbox_pid=$!
  wait "$sandbox_pid"
}

make_cgroups() {
  local name=destination-auth.$$ controllers path parent file
  cgroups=()
  trap remove_sandbox EXIT
  trap 'exit 130' HUP INT TERM
  if is_cgroup_v2; then
    # Not below our own cgroup: one that holds processes cannot pass controllers on.
    add_cgroup "/sys/fs/cgroup/$name"
    grep -qw memory "${cgroups[0]}/cgroup.controllers" ||
      die "the one-node cluster needs the memory controller in /sys/fs/cgroup/cgroup.subtree_control."
    return
  fi
  while read -r controllers path; do
    parent=/sys/fs/cgroup/${controllers#name=}$path
    add_cgroup "$parent/$name"
    if [[ $controllers == cpuset ]]; then
      for file in cpuset.{cpus,mems}; do cat "$parent/$file" >"$parent/$name/$file"; done
    fi
  done < <(v1_hierarchies)
}

add_cgroup() {
  mkdir "$1" || die "the one-node cluster needs to write to /sys/fs/cgroup."
  cgroups+=("$1")
}

remove_sandbox() {
  local cgroup attempt
  if jobs -pr | grep -qx "${sandbox_pid:-none}"; then kill -KILL "$sandbox_pid"; fi
  for cgroup in "${cgroups[@]}"; do
    # A cgroup is busy until the last of its processes has been reaped.
    for ((attempt = 0; attempt < 100; attempt++)); do
      find "$cgroup" -depth -type d -delete 2>/dev/null && break
      sleep 0.1
    done
  done
}

# The first thing for the sandboxed process to do.
set_up_sandbox() {
  local directory version=1
  [[ $$ == 1 ]] || die "this changes mounts and addresses, so it runs only in namespaces of its own."
  unset {HTTP,HTTPS,ALL}_PROXY {http,https,all}_proxy
  ! is_cgroup_v2 || version=2
  for directory in /run /var/lib /var/log; do mount -t tmpfs tmpfs $directory; done
  mount -t sysfs sysfs /sys
  "mount_cgroups_v$version"
  mount --make-rshared /
  shadow_kernel_settings
  export TMPDIR=/run
}

mount_cgroups_v1() {
  local controllers
  mount -t tmpfs tmpfs /sys/fs/cgroup
  while read -r controllers _; do
    mkdir "/sys/fs/cgroup/${controllers#name=}"
    mount -t cgroup -o "${controllers/name=/none,name=}" cgroup "/sys/fs/cgroup/${controllers#name=}"
  done < <(v1_hierarchies)
}

mount_cgroups_v2() {
  mount -t cgroup2 cgroup2 /sys/fs/cgroup
  mkdir /sys/fs/cgroup/node
  # The root must be empty to pass controllers on.
  echo $$ >/sys/fs/cgroup/node/cgroup.procs
  sed -E 's/[^ ]+/+&/g' /sys/fs/cgroup/cgroup.controllers >/sys/fs/cgroup/cgroup.subtree_control
}

# The kubelet insists on these, and would otherwise set them for the whole machine.
shadow_kernel_settings() {
  local setting name
  for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
    kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
    name=${setting%=*}
    [[ -e /proc/sys/$name ]] || continue
    echo "${setting#*=}" >"/run/${name##*/}"
    mount --bind "/run/${name##*/}" "/proc/sys/$name"
  done
}
