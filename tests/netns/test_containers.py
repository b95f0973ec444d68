"""The static binary, its RPM and its image. Podman's commands are those of containers.md."""

import os
import re
import socket
import subprocess

import pytest

from containers import FEWEST, ROOT, await_router, built, from_manual, podman_node
from helpers import configuration, holders, script
from lab import BINARY, BUILD
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, table
from lab.topology.lan import VIP4
from lab.topology.node import Node
from lab.traffic.pinger import Pinger

pytestmark = pytest.mark.alone  # The scripts run the build.
CONFIG = "/etc/vrrp-xdp/vrrp-xdp.toml"


@pytest.fixture
def static(lan):
    built("package-image")  # It runs scripts/build-static, which need not run twice.
    return BUILD / "static/vrrp-xdp"


def loaded_node(host, top="", **keys):
    node = podman_node(host)
    node.write(CONFIG, configuration(top=top, advert_interval="5s", **keys))
    node.run(from_manual("podman load"))
    return node


def await_state(node, state, **fields):
    status = "podman exec vrrp-xdp vrrp-xdp status --json"
    return await_router(lambda: node.attempt(status), state=state, **fields)


def test_a_pair_under_podman_restarts_in_place_and_fails_over(lan, a, b, client):
    first, second = loaded_node(a, priority=255), loaded_node(b)
    second.run(from_manual("podman run"))
    await_state(second, "backup")  # So that it hears the first advert.
    first.run(from_manual("podman run"))
    await_state(second, "backup", protected=True)
    status = first.run("cat /proc/$(podman inspect --format {{.State.Pid}} vrrp-xdp)/status")
    granted = sum(1 << bit for bit in (12, 13, 38, 39))
    assert f"CapBnd:\t{granted:016x}" in status and "Seccomp:\t2" in status

    first.run("podman kill --signal USR2 vrrp-xdp")
    read_log = "podman logs vrrp-xdp 2>&1"
    wait_for(lambda: "adopted as active" in first.attempt(read_log).stdout, "the next container")
    assert await_state(second, "backup", protected=True)["transitions"] == 1

    pinger = Pinger(client, VIP4, "1ms")
    lan.cut("a")
    assert await_state(second, "active")["last_transition"]["reason"] == "bfd-timeout"
    assert client.reaches(VIP4)
    silence = pinger.stop()
    print(f"The outage was {silence.length * 1000:.0f} ms.")
    assert silence.lost > 0 and silence.length < 1

    second.run("podman stop vrrp-xdp")
    assert holders(VIP4, b) == [] and not second.path("/sys/fs/bpf/vrrp-xdp").exists()


def test_the_container_needs_each_thing_that_it_is_given(a):
    node = loaded_node(a, priority=255)
    command = from_manual("podman run")
    in_foreground = command.replace("--detach", "--rm").replace("--restart always", "")

    def error_with(old, new):
        assert old in in_foreground
        done = node.attempt(in_foreground.replace(old, new))
        assert done.returncode == 1
        return done.stderr

    for capability in FEWEST:
        others = ",".join(name for name in FEWEST if name != capability)
        assert f"missing privileges: CAP_{capability};" in error_with(",".join(FEWEST), others)
    profile = "--security-opt seccomp=/etc/vrrp-xdp/seccomp.json"
    assert "cannot load the BPF programs: Operation not permitted" in error_with(profile, "")
    assert "cannot mount the BPF filesystem" in error_with("--volume /sys/fs/bpf:/sys/fs/bpf", "")

    # With the manual's further capabilities it can leave root, for the image's own user.
    node.write(CONFIG, 'user = "vrrp-xdp"\n' + node.path(CONFIG).read_text())
    assert "CAP_SETUID, CAP_SETGID" in error_with("", "")
    node.run(command.replace("PERFMON", "PERFMON,SYS_NICE,IPC_LOCK,SETUID,SETGID"))
    await_state(node, "active")
    assert node.run("ps -o uid= -C vrrp-xdp").split() == ["65051"]
    print(node.attempt("podman logs vrrp-xdp").stderr)
    node.write(CONFIG, node.path(CONFIG).read_text().replace("255", "254"))
    assert "1 changed" in node.run("podman exec vrrp-xdp vrrp-xdp reload")


def test_the_static_pod_agrees_with_the_image_and_the_manual(static):
    pod = (ROOT / "packaging/kubernetes/vrrp-xdp.yaml").read_text()
    version = subprocess.check_output([static, "--version"], text=True).split()[1]
    assert f"image: localhost/vrrp-xdp:{version}\n" in pod and f"add: [{', '.join(FEWEST)}]" in pod
    subprocess.run([static, "check", ROOT / "packaging/kubernetes/vrrp-xdp.toml"], check=True)


def test_the_static_binary_finds_users_and_groups_with_no_nss_module(a, static):
    node = Node(a)
    node.write("/etc/nsswitch.conf", "passwd: absent\ngroup: absent\ninitgroups: absent\n")
    node.write("/etc/passwd", "root:x:0:0::/:\nchecker:x:4001:4001::/:\n")
    node.write("/etc/group", "root:x:0:\nchecker:x:4001:\nreaders:x:4002:checker\n")
    is_reader = ["grep", "^Groups:.*4002", "/proc/self/status"]
    top = 'user = "checker:readers"\n'
    top += table("check", name="groups", user="checker", command=is_reader)
    node.write(CONFIG, configuration(top=top, checks=["groups"]))
    node.spawn(f"exec {static} run &>{a.directory}/vrrp-xdp.log")
    await_router(lambda: node.attempt(f"{static} status --json"), state="active")
    assert node.run("ps -o uid=,gid= -C vrrp-xdp").split() == ["4001", "4002"]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_the_static_binary_reads_wide_text_as_the_other_does(static, tmp_path, encoding):
    def check(content):
        (tmp_path / "wide.toml").write_bytes(content)
        ours, others = (
            subprocess.run([binary, "check", tmp_path / "wide.toml"], capture_output=True).stderr
            for binary in (static, BINARY)
        )
        assert ours == others
        return ours.decode()

    def encoded(key):
        return f'\ufeff"{key}" = 1\n'.encode(encoding, "surrogatepass")

    key = "a\u00e9\u07ff\u0800\u20ac\U00010000\U0001f600"
    assert key in check(encoded(key))
    for broken in (encoded("\ud800x"), encoded("\udc00"), encoded("a")[:-1]):
        assert "save it as UTF-8" in check(broken)


@pytest.mark.parametrize("is_abstract", [False, True])
def test_the_static_binary_reports_to_a_service_manager(a, static, is_abstract):
    with a.entered():
        manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    name = "@manager" if is_abstract else str(a.directory / "manager")
    a.environment.update(NOTIFY_SOCKET=name, WATCHDOG_USEC="20000")
    with manager:
        manager.bind(name.replace("@", "\0"))
        manager.settimeout(10)
        Daemon(a, configuration(), binary=static)
        assert manager.recv(99).split()[0] == b"READY=1"
        assert {manager.recv(99) for _ in range(5)} == {b"WATCHDOG=1\n"}


def test_the_rpm_installs_upgrades_and_goes(a, static):
    package, node = built("package-rpm"), Node(a)
    layers = f"lowerdir=/usr,upperdir={a.directory}/usr,workdir={a.directory}/usr-work"
    node.run(f"mkdir {a.directory}/usr{{,-work}}; mount -t overlay -o {layers} overlay /usr")
    # This stands in for systemd, under which only vrrp-xdp.service is running.
    body = 'case $2 in is-active) [ "$3" = vrrp-xdp.service ];; *) echo "$*" >>told;; esac'
    node.run(f"cp {script(a, 'systemctl', body)} /usr/bin/systemctl; mkdir -p /run/systemd/system")

    def rpm(arguments):
        """Returns what systemd was asked to do."""
        node.run(f"rpm --dbpath /var/lib/rpm --nodeps {arguments}")  # No RPM gave us /bin/sh.
        told = (a.directory / "told").read_text()
        (a.directory / "told").unlink()
        return told

    assert rpm(f"--install {package}") == "daemon-reload\n"
    assert node.path("/usr/bin/vrrp-xdp").read_bytes() == static.read_bytes()
    assert "INTERP" not in node.run("readelf --segments /usr/bin/vrrp-xdp")
    assert node.path("/usr/lib/systemd/system/vrrp-xdp.service").exists()
    assert os.access(node.path("/usr/libexec/vrrp-xdp/aws"), os.X_OK)
    needs = node.run("rpm --dbpath /var/lib/rpm --query --requires vrrp-xdp").splitlines()
    assert {need for need in needs if not need.startswith("rpmlib(")} == {"/bin/sh"}

    licenses = node.path("/usr/share/licenses/vrrp-xdp")
    libraries = re.findall(r"^  (\S+): \S+=\S+$", (licenses / "NOTICE").read_text(), re.M)
    assert {"libc6-dev", "libelf-dev", "libnl-3-dev", "libseccomp-dev", "libfmt-dev"} < {*libraries}
    assert all((licenses / f"{library}.copyright").stat().st_size for library in libraries)
    assert all((licenses / "common-licenses" / n).exists() for n in ("LGPL-2.1", "LGPL-3", "GPL-3"))

    node.write(CONFIG, "a bad file")
    assert "restart vrrp-xdp.service" not in rpm(f"--reinstall {package}")
    node.write(CONFIG, configuration())
    told = rpm(f"--reinstall {package}")
    assert "try-restart vrrp-xdp.service" in told and "disable" not in told
    assert "disable --now vrrp-xdp.service" in rpm("--erase vrrp-xdp")
    assert not node.path("/usr/bin/vrrp-xdp").exists() and node.path(CONFIG).exists()
