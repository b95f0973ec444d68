"""Health checks move the address when they should, and only then."""

import os
import signal
import socket
import time
from pathlib import Path

import pytest

from helpers import (
    OUTLASTS_A_RESTART,
    await_adverts,
    await_warning,
    configuration,
    file_check,
    holders,
    lines_of,
    outage_until,
    script,
    second_lan,
    slow_group,
    start,
)
from lab.common.wait import wait_for
from lab.daemons.bird import Bird
from lab.daemons.vrrp_xdp import Daemon, table
from lab.topology.lan import VIP4
from lab.traffic.pinger import Pinger


def pair(a, b, check, **keys):
    """Only a has the check, which is named "ready"."""
    active = start(a, top=check, priority=150, checks=["ready"], **keys)
    active.wait("active")
    backup = start(b, **keys)
    backup.wait("backup", protected=True)
    return active, backup


def await_runs(daemon, count):
    wanted = daemon.status()["checks"][0]["runs"] + count
    wait_for(lambda: daemon.status()["checks"][0]["runs"] >= wanted, f"{count} runs")


def test_a_failed_check_hands_over_and_without_preemption_b_stays(a, b, client):
    active, backup = pair(a, b, file_check(a), preempt=False)
    pinger = Pinger(client, VIP4, "1ms")
    (a.directory / "ready").unlink()
    last = active.wait("fault")["last_transition"]
    assert last["reason"] == "check-failed"
    assert "ready does not exist; handed over to 192.0.2.2" in last["detail"]
    assert backup.wait("active")["last_transition"]["reason"] == "active-resigned"
    assert outage_until(pinger, client, VIP4) < 0.3

    (a.directory / "ready").touch()
    assert "check ready failed" in active.wait("backup")["last_transition"]["detail"]
    await_adverts(active, 6)
    assert holders(VIP4, a, b) == ["b"]


def test_a_weight_changes_the_priority_and_the_move_is_explained(a, b):
    active, backup = pair(a, b, file_check(a, weight=-60))
    (a.directory / "ready").write_text("1\n")
    router = active.wait("backup", priority=90, configured_priority=150)
    assert "check ready failed" in router["last_transition"]["detail"]
    assert "ready failing, weight -60" in active.show("eth0-51")
    (a.directory / "ready").write_text("0\n")
    active.wait("active", priority=150, warnings=[])
    backup.wait("backup")


@pytest.mark.parametrize("priority", [100, 255])
def test_no_router_goes_active_before_its_checks_have_a_result(a, priority):
    slow = table("check", name="ready", command=[script(a, "c", "sleep 1.5; exit 3")], timeout="9s")
    daemon = start(a, top=slow, checks=["ready"], priority=priority)
    assert "exit status 3" in daemon.wait("fault")["warnings"][0]
    assert "-> active" not in daemon.log()


def test_a_process_and_a_port_are_checked(a):
    with a.entered():
        server = socket.create_server(("127.0.0.1", 8080))
    program = a.directory / f"srv{os.getpid()}"
    program.symlink_to("/bin/sleep")
    process = a.spawn(program, 60)
    checks = table("check", name="port", tcp="127.0.0.1:8080", interval="100ms")
    checks += table("check", name="name", process=program.name, interval="100ms")
    checks += table("check", name="other", process=[program.name, "61"], invert=True)
    daemon = start(a, top=checks, checks=["port", "name", "other"])
    daemon.wait("active")
    process.kill()  # Not waited for: a zombie does not count.
    await_warning(daemon, f"{program.name} is not running")
    server.close()
    await_warning(daemon, "cannot connect to 127.0.0.1:8080: Connection refused")


def test_a_link_reacts_at_once(lan, a, b):
    second_lan(lan, a, b)
    check = table("check", name="uplink", interface="eth1", interval="1h")
    active, backup = slow_group([a, b], [150, 100], top=check, checks=["uplink"])
    a.ip("link set eth1 down")
    backup.wait("active", timeout=1)
    assert "check uplink failed: eth1 is down" in active.wait("fault")["warnings"]


def test_bfd_to_a_neighbour_reacts_at_once_and_survives_a_restart(lan, a, b):
    upstream = lan.host("upstream", 9)
    second_lan(lan, a, upstream)
    upstream.ip("link del eth0")
    Bird(upstream, {"198.51.100.1": ""}, 100, "eth1")
    check = table("check", name="ready", bfd="198.51.100.9")
    active, backup = pair(a, b, check, **OUTLASTS_A_RESTART)
    active.restart(signal.SIGKILL)
    await_adverts(backup, 6)
    assert (
        len(backup.transitions()) == 1
        and "Up to Down" not in (upstream.directory / "bird.log").read_text()
    )
    lan.cut("upstream-eth1")
    backup.wait("active", timeout=1.5)
    assert "BFD with 198.51.100.9 went Down" in active.wait("fault")["warnings"][0]
    lan.heal("upstream-eth1")
    active.wait("active")


def test_one_hung_run_moves_nothing_and_its_whole_group_is_reaped(a, b):
    body = (
        "sleep 50 & echo $! >> pids\nif rm hang; then trap '' TERM; echo $$ >> pids; sleep 50; fi"
    )
    check = table(
        "check", name="ready", command=[script(a, "c", body)], interval="100ms", timeout="1s"
    )
    active, backup = pair(a, b, check)
    (a.directory / "hang").touch()
    wait_for(lambda: active.status()["checks"][0]["failures"] == 1, "the timeout")
    pids = lines_of(a, "pids")
    await_runs(active, 3)
    assert not [pid for pid in pids if Path("/proc", pid).exists()]
    assert (len(active.transitions()), len(backup.transitions())) == (2, 1)


def test_a_check_that_floods_its_output_is_cut_short_in_status(a):
    noisy = script(a, "c", r"printf 'bad\033[2J\n'; head -c 9000000 /dev/zero; exit 1")
    daemon = start(a, top=table("check", name="c", command=[noisy], timeout="9s"), checks=["c"])
    assert daemon.wait("fault")["warnings"] == ["check c failed: exit status 1: bad [2J"]


def test_a_restart_or_a_reload_keeps_what_the_checks_had_found(a, b):
    slow = script(a, "c", "sleep 1; test -e good")
    check = table("check", name="ready", command=[slow], timeout="9s", weight=60)
    (a.directory / "good").touch()
    active = start(a, top=check, priority=60, checks=["ready"], **OUTLASTS_A_RESTART)
    backup = start(b, preempt_delay="0s", priority=100, link_up_delay="5s")
    active.wait("active", priority=120)
    backup.wait("backup", protected=True)
    active.restart(signal.SIGUSR2)
    assert active.router()["priority"] == 120

    once = table("check", name="new", command=[script(a, "d", "! mkdir ran")], interval="100ms")
    once += table("check", name="stop", file="/nonexistent", invert=True)
    active.reload(configuration(top=check + once, priority=60, checks=["ready", "new", "stop"]))
    await_runs(active, 3)
    await_adverts(backup, 5)
    assert len(backup.transitions()) == 1


def test_without_its_helper_the_daemon_moves_nothing_and_says_so(a):
    daemon = Daemon(a, configuration(top=file_check(a), checks=["ready"]))
    daemon.wait("active")
    pid = daemon.process.pid
    os.kill(int(Path(f"/proc/{pid}/task/{pid}/children").read_text()), signal.SIGKILL)
    wait_for(lambda: "runs checks and hooks has died" in daemon.show(), "a warning")
    time.sleep(0.3)
    assert daemon.router()["state"] == "active" and daemon.stop() == 0
