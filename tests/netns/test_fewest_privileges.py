"""The table of privileges in containers.md, for `detect = "none"`: enough, and each one needed."""

import json
import os
import shutil
import sys

import pytest

from containers import FEWEST
from helpers import await_holders, configuration
from lab import BINARY, BUILD
from lab.common.wait import wait_for
from lab.topology.lan import VIP4

NOBODY = 65534


def nobody_with(capabilities):
    wanted = ",".join(["-all", *(f"+{name.lower()}" for name in capabilities)])
    sets = [f"--{name}={wanted}" for name in ("inh-caps", "ambient-caps", "bounding-set")]
    user = [f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]
    return ["setpriv", *user, *sets, "--pdeathsig=keep"]


def all_but(capability):
    return [name for name in FEWEST if name != capability]


def plain_vrrp(host, priority=100):
    """Prepares the host, and returns the command that runs the daemon on it."""
    file, run_dir = host.directory / "vrrp-xdp.toml", host.directory / "run"
    file.write_text(configuration(detect="none", priority=priority))
    for directory in (run_dir, host.pin_dir):
        directory.mkdir()
        os.chown(directory, NOBODY, NOBODY)
    directories = ["--run-dir", run_dir, "--pin-dir", host.pin_dir]
    return [shutil.copy(BINARY, host.directory), "run", "--config", file, *directories]


@pytest.mark.parametrize("capabilities", [FEWEST, ["NET_ADMIN", "NET_RAW", "SYS_ADMIN"]])
def test_these_are_enough_for_a_failover_with_no_root(lan, a, b, client, capabilities):
    def start(host, priority):
        with (host.directory / "vrrp-xdp.log").open("w") as log:
            command = plain_vrrp(host, priority)
            return host.spawn(*nobody_with(capabilities), *command, stderr=log)

    def adverts_heard():
        status = b.attempt(BINARY, "status", "--json", "--run-dir", b.directory / "run").stdout
        return status and json.loads(status)["routers"][0]["counters"]["adverts_received"]

    start(a, 200)
    await_holders(VIP4, [a, b], ["a"])
    backup = start(b, 100)
    wait_for(adverts_heard, "the Backup to hear an advert")
    lan.cut("a")
    wait_for(lambda: VIP4 in b.addresses() and client.reaches(VIP4), "the Backup to serve")
    backup.terminate()
    assert backup.wait(10) == 0 and VIP4 not in b.addresses() and not any(b.pin_dir.iterdir())


@pytest.mark.parametrize("capability", FEWEST)
def test_the_daemon_names_the_one_that_is_missing(a, capability):
    done = a.attempt(*nobody_with(all_but(capability)), *plain_vrrp(a))
    assert done.returncode == 1 and f"missing privileges: CAP_{capability};" in done.stderr


def test_it_is_the_kernel_that_needs_each_and_not_only_the_daemons_own_test(a):
    programs = shutil.copy(BUILD / "bpf/vrrp_xdp.bpf.o", a.directory)
    load = [shutil.which("bpftool"), "prog", "loadall", programs, a.pin_dir]
    packet_socket = [sys.executable, "-Sc", "from socket import *; socket(AF_PACKET, SOCK_RAW)"]
    add_address = ["ip", "address", "add", VIP4, "dev", "eth0"]

    def works(command, capabilities):
        return a.attempt(*nobody_with(capabilities), *command).returncode == 0

    assert not works(load, all_but("BPF")) and not works(load, all_but("PERFMON"))
    assert not works(packet_socket, all_but("NET_RAW"))
    assert not works(add_address, all_but("NET_ADMIN"))
    assert all(works(command, FEWEST) for command in (load, packet_socket, add_address))


def test_capabilities_in_a_user_namespace_are_not_enough(a):
    command = plain_vrrp(a)
    done = a.attempt(*nobody_with([]), "unshare", "--map-root-user", "--net", *command)
    assert done.returncode == 1 and "cannot load the BPF programs" in done.stderr
