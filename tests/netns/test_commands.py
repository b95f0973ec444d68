"""run, check and status as a user meets them."""

import ctypes
import json
import platform
import re
import shutil
import socket
import struct
import subprocess
from pathlib import Path

import pytest

from helpers import host_state, slow_group, start
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.keys import private_file
from lab.daemons.vrrp_xdp import Daemon, peak_resident_bytes, router_table
from lab.topology.lan import VIP4

ROOT = Path(__file__).parents[2]
AS_NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]


@pytest.fixture
def binary(lan):
    """A copy that any user can run, wherever the checkout is."""
    return shutil.copy(BINARY, lan.directory)


def write(host, text):
    file = host.directory / "given.toml"
    file.write_text(text)
    return file


def refusal(host, *arguments, prefix=(), binary=BINARY, **options):
    """Runs a daemon that must refuse to start and change nothing. Returns what it said."""
    directories = {"--run-dir": host.directory / "deep/run", "--pin-dir": host.pin_dir}
    defaults = [word for pair in directories.items() if pair[0] not in arguments for word in pair]
    before = host_state(host)
    process = host.spawn(
        *prefix, binary, "run", *defaults, *arguments, stderr=subprocess.PIPE, **options
    )
    message = process.communicate(timeout=30)[1]
    assert process.returncode == 1
    assert host_state(host) == before
    return message


def test_one_router_runs_from_flags(a, client):
    flags = (
        f"-i eth0 --vrid 7 --address {VIP4}/24 --priority 255 --detect sbfd --bfd-interval 3.3ms"
    )
    router = Daemon(a, None, *flags.split()).wait("active")
    assert (router["name"], router["vrid"], router["priority"]) == ("eth0-7", 7, 255)
    assert client.reaches(VIP4)


def test_status_as_json_table_and_detail(a, b):
    _, backup = slow_group([a, b], [250, 100], name="gateway")
    status = backup.status()
    router = status["routers"][0]
    wanted = {
        "name": "gateway",
        "interface": "eth0",
        "vrid": 51,
        "state": "backup",
        "priority": 100,
        "active_address": a.ipv4,
        "detect": "sbfd",
        "protected": True,
        "transitions": 1,
        "peers": [{"address": a.ipv4, "priority": 250}],
        "warnings": [],
    }
    assert {key: router[key] for key in wanted} == wanted
    assert re.fullmatch(
        r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z", router["last_transition"]["time"]
    )
    assert router["last_transition"]["reason"] == "startup"
    assert [(s["peer"], s["state"]) for s in router["bfd"]] == [(a.ipv4, "up")]
    assert status["interfaces"][0]["attach"] == "tc"
    assert "veth" in status["interfaces"][0]["attach_reason"]

    assert (
        backup.show().splitlines()[1].split()[:7]
        == f"gateway eth0 51 backup 100 {a.ipv4} up".split()
    )
    assert f"{a.ipv4} up, 10ms x 3" in backup.show("gateway")
    assert json.loads(backup.show("gateway", "--json"))["routers"][0]["name"] == "gateway"
    with pytest.raises(RuntimeError, match='no router is named "other"'):
        backup.show("other")


def test_status_fails_when_no_daemon_answers(a):
    done = a.attempt(BINARY, "status", "--run-dir", a.directory)
    assert (done.returncode, done.stdout) == (1, "")
    assert "is `vrrp-xdp run` running" in done.stderr


def test_idle_and_garbled_control_clients_do_not_block_status(a):
    daemon = start(a)
    clients = [socket.socket(socket.AF_UNIX) for _ in range(40)]
    for client, request in zip(clients, [b"", b"[1]\n", b"\xff\n", b"x" * 9000] * 10):
        client.connect(str(daemon.run_dir / "control.sock"))
        client.send(request)
    assert daemon.router()["vrid"] == 51
    for client in clients:
        client.close()


@pytest.mark.parametrize("size, is_answered", [(8192, True), (8193, False)])
def test_a_request_may_have_8_kib(a, size, is_answered):
    daemon = start(a)
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(5)
        client.connect(str(daemon.run_dir / "control.sock"))
        client.sendall(b'{"command":"status"}'.ljust(size - 1) + b"\n")
        assert client.recv(1) == (b"{" if is_answered else b"")


def test_one_router_stays_under_16_mb(a, b):
    for daemon in slow_group([a, b], [250, 100]):
        assert peak_resident_bytes(daemon.process.pid) < 16_000_000


def test_check_needs_no_root_and_only_warns_of_a_missing_interface(a, binary):
    file = write(a, router_table(interface="absent0"))
    done = a.attempt(*AS_NOBODY, binary, "check", file)
    assert (done.returncode, done.stdout) == (0, f"{file}: ok, 1 router\n")
    assert done.stderr.startswith(f"{file}:2: warning: ")


@pytest.mark.parametrize(
    "content, message",
    [
        (router_table(priority=300).encode(), ":5: error: priority must be"),
        (b"\x7fELF\0\0", "save it as UTF-8"),
        (b"#" * (17 << 20), "larger than the limit"),
        (None, "No such file"),
    ],
    ids=["value", "binary", "huge", "absent"],
)
def test_a_bad_file_is_refused_by_check_and_run_alike(a, content, message):
    file = a.directory / "given.toml"
    if content:
        file.write_bytes(content)
    done = a.attempt(BINARY, "check", file)
    assert done.returncode == 1 and done.stderr.startswith(str(file)) and message in done.stderr
    assert refusal(a, "--config", file) == done.stderr


def test_every_example_in_the_manual_is_valid(a):
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    examples = [
        e for page in pages for e in re.findall(r"```toml\n(.*?)```", page.read_text(), re.S)
    ]
    assert examples
    for example in examples:
        if "[[router]]" not in example:  # A part of a file, which may name a check or a group.
            top, defaults, rest = example.rpartition("[defaults]")
            example = top + router_table(group="gateway") + defaults + rest
        for key in re.findall(r'file = "/etc/vrrp-xdp/(.*?)"', example):
            private_file(a.directory / key, "p" * (20 if "bfd_file" in example else 32))
            example = example.replace(f"/etc/vrrp-xdp/{key}", str(a.directory / key))
        assert "ok" in a.run(BINARY, "check", write(a, example))


def test_missing_privileges_are_named(a, binary):
    config = ("--config", write(a, router_table()))
    assert "run as root" in refusal(a, *config, prefix=AS_NOBODY, binary=binary)
    assert "privileges: CAP_NET_RAW;" in refusal(
        a, *config, prefix=["setpriv", "--bounding-set=-net_raw"]
    )


def test_four_capabilities_are_enough(a, client):
    only = "--bounding-set=-all,+net_admin,+net_raw,+bpf,+perfmon"
    directories = ["--run-dir", a.directory / "run", "--pin-dir", a.pin_dir]
    a.spawn(
        "setpriv",
        only,
        BINARY,
        "run",
        "--config",
        write(a, router_table(priority=255)),
        *directories,
    )
    wait_for(lambda: client.reaches(VIP4), "the address to be served")


def failing_bpf_call(code):
    """A seccomp filter that makes this kernel look like one without BPF, or one too old."""
    number = {"x86_64": 321, "aarch64": 280}[platform.machine()]
    program = [
        (0x20, 0, 0, 0),
        (0x15, 0, 1, number),
        (6, 0, 0, 0x50000 | code),
        (6, 0, 0, 0x7FFF0000),
    ]
    buffer = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in program))
    return lambda: ctypes.CDLL(None).prctl(22, 2, struct.pack("HP", 4, ctypes.addressof(buffer)))


@pytest.mark.parametrize("code, fix", [(38, "CONFIG_BPF_SYSCALL"), (22, "Linux 6.1 or later")])
def test_a_kernel_that_cannot_load_the_programs_is_named(a, code, fix):
    assert fix in refusal(
        a, "--config", write(a, router_table()), preexec_fn=failing_bpf_call(code)
    )


def test_a_pin_directory_off_bpffs_is_refused(a):
    message = refusal(a, "--config", write(a, router_table()), "--pin-dir", a.directory / "pins")
    assert "mount -t bpf" in message


def test_a_failure_late_in_start_up_undoes_the_earlier_steps(a):
    a.ip("link add vrrp-xdp1 type bridge")
    assert "rename the interface" in refusal(a, "--config", write(a, router_table()))


def test_a_second_daemon_is_refused_and_harms_nothing(lan, a, b, client):
    daemon = start(a)
    daemon.wait("active")
    config = ("--config", write(b, router_table()))
    assert "another vrrp-xdp" in refusal(b, *config, "--run-dir", daemon.run_dir)
    assert "another vrrp-xdp" in refusal(b, *config, "--pin-dir", a.pin_dir)
    assert "this network namespace" in refusal(a, *config, "--pin-dir", lan.bpffs / "second")
    assert client.reaches(VIP4) and daemon.router()["transitions"] == 2


def test_the_default_directories_are_made_and_removed_even_without_bpffs(a):
    """As under `ip netns exec`, which gives a process a /sys with nothing mounted in it."""
    script = f"""
        mount -t sysfs sys /sys && mount -t tmpfs run /run || exit
        "$0" run -i eth0 --vrid 51 --address {VIP4} --priority 255 &
        trap 'kill $!' EXIT
        for _ in $(seq 200); do "$0" status >/dev/null && break; sleep 0.05; done
        ls /sys/fs/bpf/vrrp-xdp/routers /run/vrrp-xdp/control.sock
        kill $! && wait $! && find /sys/fs/bpf /run -mindepth 1 ! -name '*.debug' && echo clean
    """
    output = a.attempt("unshare", "--mount", "sh", "-c", script, BINARY)
    assert output.stdout.split() == [
        "/run/vrrp-xdp/control.sock",
        "/sys/fs/bpf/vrrp-xdp/routers",
        "clean",
    ]
