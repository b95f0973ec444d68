"""Faults that pass, and daemons that end at an awkward moment."""

import signal
import subprocess
import time

import pytest

from helpers import VIP, await_adverts, await_lines, await_log, configuration, file_check, holders
from helpers import script, slow_group, start
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.keepalived import Keepalived
from lab.daemons.vrrp_xdp import Daemon, router_table, table
from lab.topology.lan import VIP4
from lab.traffic.pinger import Pinger
from other_host import pretend
from packets import advert, await_sent, is_advert, is_announcement, send, sent_by

ENDINGS = pytest.mark.parametrize("how", [signal.SIGUSR2, signal.SIGKILL], ids=lambda s: s.name)


def checked_pair(a, b):
    daemons = []
    for host, priority in ((a, 250), (b, 100)):
        config = configuration(priority=priority, advert_interval="2s", checks=["ready"])
        daemons.append(Daemon(host, config + file_check(host, rise=1, fall=1)))
    send(b, advert(b, 0))
    daemons[0].wait("active")
    daemons[1].wait("backup", protected=True)
    return daemons


def test_a_check_that_fails_briefly_on_both_hosts_costs_nothing(a, b, client):
    active, backup = checked_pair(a, b)
    pinger = Pinger(client, VIP4, "1ms")
    (b.directory / "ready").unlink()
    backup.wait("fault")
    (a.directory / "ready").unlink()
    await_log(active, "check ready: failing")
    for host in (a, b):
        (host.directory / "ready").touch()
    backup.wait("backup", protected=True)
    await_adverts(backup, 2)
    assert pinger.stop().lost == 0 and active.router()["transitions"] == 2


@pytest.mark.parametrize("recovering", ["ab", "b"])
def test_after_a_long_failure_on_both_hosts_service_returns_with_the_check(a, b, recovering):
    daemons = dict(zip("ab", checked_pair(a, b)))
    for name in "ba":
        (daemons[name].host.directory / "ready").unlink()
        daemons[name].wait("fault")
    for name in recovering:
        (daemons[name].host.directory / "ready").touch()
    daemons[recovering[0]].wait("active", timeout=4)  # VRRP's own wait is over 6 s.
    assert holders(VIP4, a, b) == [recovering[0]]


@pytest.mark.parametrize("family, more", [(4, ""), (6, ""), (4, "use_vmac")])
def test_keepalived_serves_in_a_killed_daemons_place(a, client, family, more):
    a.sysctl("ipv4/conf/all/rp_filter", 0)
    daemon = start(a, family)
    daemon.wait("active")
    daemon.end(signal.SIGKILL)
    wait_for(lambda: VIP[family] not in a.addresses(), "the address to expire", timeout=15)
    Keepalived(a, Keepalived.instance(100, family, more))
    wait_for(lambda: client.reaches(VIP[family]), "keepalived to serve", timeout=20)


@ENDINGS
def test_a_restart_in_a_drain_that_no_peer_takes_up_loses_nothing(a, client, capture, how):
    daemon = start(a, priority=250, advert_interval="10s")
    send(client, advert(client, 0))
    daemon.wait("active")
    pinger = Pinger(client, VIP4, "1ms")
    a.spawn(BINARY, "drain", "--run-dir", daemon.run_dir, stderr=subprocess.DEVNULL)
    await_sent(capture, "a", lambda packet: is_advert(packet) and packet.priority == 0)
    daemon.restart(how)
    assert daemon.wait("active", drained=False)["transitions"] == 2
    assert pinger.stop().lost == 0


def test_sigusr2_lets_a_reload_finish(a, client, capture):
    """The address goes to another router, after the first has waited for a successor in vain."""
    daemon = start(a, priority=255, advert_interval="1s")
    daemon.config_file.write_text(configuration(vrid=52, priority=255, advert_interval="1s"))
    daemon.process.send_signal(signal.SIGHUP)
    await_sent(capture, "a", lambda packet: is_advert(packet) and packet.priority == 0)
    daemon.restart(signal.SIGUSR2)
    log = daemon.log()
    assert log.index("1 added, 0 changed, 1 removed") < log.index("eth0-52: adopted as active")
    assert client.reaches(VIP4)


def test_a_crash_before_a_reload_is_saved_keeps_the_new_router(a, client):
    first = configuration(priority=255, advert_interval="2s")
    daemon = Daemon(a, first)
    daemon.reload(first + router_table(vrid=52, addresses=["192.0.2.101"], priority=255))
    pinger = Pinger(client, "192.0.2.101", "1ms")
    daemon.end(signal.SIGKILL)
    (daemon.run_dir / "running.toml").write_text(first)
    daemon.start()
    assert "eth0-52: adopted as active" in daemon.log() and pinger.stop().lost == 0


def test_a_restart_with_a_read_only_run_directory_serves_on(a, b, client):
    active, backup = slow_group([a, b], [250, 100], advert_interval="1s")
    pinger = Pinger(client, VIP4, "1ms")
    active.end(signal.SIGUSR2)
    subprocess.run(["mount", "--bind", "-o", "ro", active.run_dir, active.run_dir], check=True)
    try:
        with active.log_file.open("a") as log:
            command = (BINARY, "run", *active.directories, "--config", active.config_file)
            active.process = a.spawn(*command, stderr=log)
        await_log(active, "serving on, with no control socket")
        await_adverts(backup, 10)  # Longer than the lease.
    finally:
        subprocess.run(["umount", "--lazy", active.run_dir], check=True)
    wait_for(lambda: active.try_cli("status").returncode == 0, "the control socket")
    assert pinger.stop().lost == 0 and backup.router()["transitions"] == 1


def test_an_error_that_ends_the_loop_leaves_the_state_for_the_next_daemon(a, b, client):
    pretend(a)
    active, backup = slow_group([a, b], [250, 100])
    pinger = Pinger(client, VIP4, "1ms")
    fault = pretend(a, "no-timer")
    assert active.process.wait(timeout=10) == 1 and "cannot set a timer" in active.log()
    fault.unlink()
    active.start()
    assert "adopted as active" in active.log()
    assert pinger.stop().lost == 0 and backup.router()["transitions"] == 1


def test_one_failed_renewal_moves_nothing_and_a_lasting_failure_removes_the_address(a, b, client):
    pretend(a)
    active, backup = slow_group([a, b], [250, 100], advert_interval="1s")
    fault = pretend(a, "no-new-address")
    await_log(active, "it is still there")
    fault.unlink()
    await_adverts(backup, 6)
    assert active.wait("active")["transitions"] == 2 and client.reaches(VIP4)

    pretend(a, "no-new-address")
    active.wait("fault", timeout=15)
    backup.wait("active")
    assert holders(VIP4, a, b) == ["b"]


@pytest.mark.parametrize("family", [4, 6])
def test_a_failback_raises_no_warning(lan, a, b, capture, family):
    """The stand-in announces after the link has healed, and before the Active's next advert."""
    active = start(a, family, priority=255, advert_interval="2s")
    backup = start(b, family, advert_interval="2s")
    backup.wait("backup", protected=True)
    await_adverts(backup, 2)
    lan.cut("a")
    await_sent(capture, "b", is_announcement, 2)
    lan.heal("a")
    await_sent(capture, "b", is_announcement, 3)
    backup.wait("backup", protected=True)
    await_adverts(backup, 4)
    assert "two owners" not in active.log() + backup.log()


def test_a_woken_active_says_nothing_over_a_better_successor(a, b, capture):
    woken = start(a, priority=150)
    woken.wait("active")
    woken.process.send_signal(signal.SIGSTOP)
    start(b, priority=200).wait("active")
    since = time.time()
    woken.process.send_signal(signal.SIGCONT)
    woken.wait("backup", protected=True)
    assert not sent_by(capture, "a", lambda p: is_advert(p) or is_announcement(p), since)


def test_an_advert_from_before_the_cut_does_not_cancel_the_takeover(lan, a, b, client):
    def is_silent():
        watch = b.dump("watches")[0]["value"]
        return watch["expired_ns"] > watch["last_received_ns"]

    active, backup = slow_group([a, b], [250, 100])
    backup.process.send_signal(signal.SIGSTOP)
    lan.block("udp dport 7784")  # A verdict that is then refuted puts the event before the advert.
    wait_for(is_silent, "a first verdict")
    lan.unblock()
    wait_for(lambda: not is_silent(), "BFD to recover")
    active.reload(configuration(priority=249, advert_interval="10s"))  # That sends an advert.
    lan.cut("a")
    wait_for(is_silent, "the verdict")
    backup.process.send_signal(signal.SIGCONT)
    assert backup.wait("active", timeout=8)["last_transition"]["reason"] == "bfd-timeout"
    assert client.reaches(VIP4)


def test_a_hook_that_is_left_running_holds_up_no_other(a):
    wait = "timeout 20 sh -c 'until [ -e go ]; do sleep 0.05; done'"
    slow = script(a, "slow", f'echo "$2" >> told; {wait}; echo end >> told')
    hook = table("router.hook", command=[slow], timeout="100ms", on_timeout="continue")
    daemon = Daemon(a, configuration() + hook)
    try:
        await_lines(a, ["backup", "active"])
    finally:
        (a.directory / "go").touch()
    await_lines(a, ["backup", "active", "end", "end"])
    assert daemon.router()["counters"]["hook_failures"] == 0
