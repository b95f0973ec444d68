"""The static pod under a real kubelet and containerd. scripts/test-kubelet runs this.

There is no cluster: a web server stands in for each node's etcd, and another for its API server.
"""

import json
import os
import signal

from containers import ROOT, await_router, built, from_manual, podman_node
from helpers import await_holders, holders
from lab import BINARY
from lab.common.wait import wait_for
from lab.topology.lan import VIP4
from lab.traffic.pinger import Pinger

# A node cannot make cgroups, so containerd, crun and the kubelet are all told to make none.
CONTAINERD = """
version = 2
[plugins."io.containerd.internal.v1.opt"]
path = "/run/containerd/opt"
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "localhost/pause:1"
disable_cgroup = true
disable_apparmor = true
restrict_oom_score_adj = true
cni = {conf_dir = "/run/cni"}
[plugins."io.containerd.grpc.v1.cri".containerd.runtimes.runc]
runtime_type = "io.containerd.runc.v2"
options = {BinaryName = "/etc/containerd/crun"}
"""
KUBELET = {
    "apiVersion": "kubelet.config.k8s.io/v1beta1",
    "kind": "KubeletConfiguration",
    "staticPodPath": "/etc/kubernetes/manifests",
    "containerRuntimeEndpoint": "unix:///run/containerd/containerd.sock",
    "enableServer": False,
    "authentication": {"webhook": {"enabled": False}},
    "authorization": {"mode": "AlwaysAllow"},
    "cgroupsPerQOS": False,
    "enforceNodeAllocatable": [],
    "failCgroupV1": False,
    "failSwapOn": False,
    "localStorageCapacityIsolation": False,
    "makeIPTablesUtilChains": False,
    "resolvConf": "",
}
# The kubelet sets these for the whole machine, so it is given plain files in their place.
SETTINGS = """
for name in vm/{overcommit_memory,panic_on_oom} kernel/{panic,panic_on_oops} \\
  kernel/keys/root_max{keys,bytes}; do
  cat "/proc/sys/$name" >"/run/${name##*/}"
  mount --bind "/run/${name##*/}" "/proc/sys/$name"
done
"""
PAUSE_IMAGE = """
tar -C /usr/bin -c catatonit | podman import --change 'ENTRYPOINT ["/catatonit", "-P"]' - pause:1
podman save localhost/pause:1 | ctr --namespace k8s.io images import -
"""


def start_node(host):
    node = podman_node(host)
    node.write("/etc/containerd/config.toml", CONTAINERD)
    node.write("/etc/containerd/crun", '#!/bin/sh\nexec crun --cgroup-manager=disabled "$@"\n')
    node.path("/etc/containerd/crun").chmod(0o755)
    node.write("/etc/kubernetes/kubelet.json", json.dumps(KUBELET))
    node.write("/run/etcd/health", '{"health":"true"}')
    node.write("/run/apiserver/index.html", host.name)
    node.run("busybox httpd -p 127.0.0.1:2381 -h /run/etcd")
    node.run("busybox httpd -p 6443 -h /run/apiserver")
    node.run(SETTINGS + "mkdir -p /etc/kubernetes/manifests")
    node.spawn(f"exec containerd &>{host.directory}/containerd.log")
    wait_for(lambda: node.attempt("ctr version").returncode == 0, "containerd", 30)
    node.run(PAUSE_IMAGE)
    node.run(f"cd {ROOT}\n" + from_manual("ctr --namespace"))
    kubelet = f"{os.environ['KUBELET']} --config /etc/kubernetes/kubelet.json --node-ip {host.ipv4}"
    node.spawn(f"exec {kubelet} &>{host.directory}/kubelet.log")
    return node


def await_state(node, state, **fields):
    def ask():
        return node.attempt(f"sleep 0.1; {BINARY} status --json")

    return await_router(ask, timeout=60, state=state, **fields)


def test_the_address_follows_the_healthy_node(lan, a, b, client):
    def served_by():
        return client.run("busybox", "wget", "-qO-", f"http://{VIP4}:6443/")

    built("package-image")
    client.environment = {"PATH": os.environ["PATH"]}  # No proxy.
    first = start_node(a)
    await_state(first, "active")
    second = start_node(b)
    await_state(second, "backup", protected=True)
    assert served_by() == "a"

    first.path("/run/etcd/health").unlink()
    await_holders(VIP4, [a, b], ["b"])
    assert served_by() == "b"
    first.write("/run/etcd/health", '{"health":"true"}')
    wait_for(lambda: first.attempt(f"{BINARY} status --check").returncode == 0, "a healthy Backup")
    await_state(first, "backup", protected=True)

    pinger = Pinger(client, VIP4, "1ms")
    lan.cut("b")
    assert await_state(first, "active")["last_transition"]["reason"] == "bfd-timeout"
    assert served_by() == "a"
    outage = pinger.stop().length
    print(f"The outage after a cut was {outage * 1000:.0f} ms.")
    assert outage < 1

    # The kubelet replaces a container that dies.
    find_daemon = "pgrep --exact vrrp-xdp"
    daemon = first.run(find_daemon).strip()
    first.run(f"kill -{signal.SIGKILL.value} {daemon}")
    wait_for(lambda: first.attempt(find_daemon).stdout.strip() not in ("", daemon), "a new one", 60)
    await_state(first, "active")
    assert served_by() == "a"
    print(first.run("cat /var/log/pods/*/vrrp-xdp/*.log"))

    first.path("/etc/kubernetes/manifests/vrrp-xdp.yaml").unlink()
    wait_for(lambda: not first.path("/sys/fs/bpf/vrrp-xdp").exists(), "the pod to stop", 60)
    assert holders(VIP4, a) == []
