"""`drain` and `resume`."""

import signal
import time

import pytest

from helpers import (
    DETECTORS,
    await_adverts,
    configuration,
    holders,
    outage_until,
    script,
    slow_group,
    start,
)
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.keepalived import Keepalived
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.lan import VIP4
from lab.traffic.load import stall
from lab.traffic.pinger import Pinger


@pytest.mark.parametrize("detect", DETECTORS)
def test_it_returns_once_b_serves_and_b_does_not_count_on_a(a, b, client, detect):
    active, backup = slow_group([a, b], [150, 100], detect=detect)
    pinger = Pinger(client, VIP4, "1ms")
    began = time.monotonic()
    assert active.cli("drain") == "drained eth0-51\n"
    assert holders(VIP4, a, b) == ["b"] and time.monotonic() - began < 2
    assert outage_until(pinger, client, VIP4) < 0.5
    router = active.wait("backup", drained=True, bfd=[], active_address=b.ipv4)
    assert not any(router["dropped"].values())
    assert router["last_transition"]["reason"] == "drained"
    assert active.show().splitlines()[1].split()[3] == "drained"
    if detect != "p2mp":  # A head does not know its tails.
        backup.wait("active", protected=False)


@pytest.mark.parametrize(
    "how", [signal.SIGTERM, signal.SIGUSR2, signal.SIGKILL], ids=lambda s: s.name
)
def test_it_survives_a_restart_and_a_reload_until_resume(a, b, how):
    active = start(a, priority=150)
    active.wait("active")
    start(b).wait("backup", protected=True)
    active.cli("drain", "eth0-51")
    active.restart(how)
    active.reload(configuration(priority=160, name="renamed"))
    await_adverts(active, 12)
    assert holders(VIP4, a, b) == ["b"]
    assert active.cli("resume") == "resumed renamed\n"
    active.wait("active", drained=False, protected=True)
    active.stop()
    assert not active.run_dir.exists() or not list(active.run_dir.iterdir())


def test_with_no_healthy_peer_it_is_refused_and_nothing_is_lost(a, b, client):
    active = start(a, priority=150)
    active.wait("active")
    drained = start(b)
    await_adverts(drained, 1)
    drained.cli("drain")
    pinger = Pinger(client, VIP4, "1ms")
    done = active.try_cli("drain")
    assert done.returncode == 1 and "no healthy peer took over eth0-51" in done.stderr
    assert pinger.stop().lost == 0
    assert active.wait("active", drained=False)["transitions"] == 2

    assert "no peer is known to serve" in active.try_cli("drain", "--force").stderr
    assert holders(VIP4, a, b) == [] and active.router()["drained"]


def test_a_refusal_loses_nothing_though_the_daemon_is_late_for_it(a, client):
    active = start(a, priority=150, advert_interval="1s")
    active.wait("active")
    pinger = Pinger(client, VIP4, "1ms")
    drain = a.spawn(BINARY, "drain", "--run-dir", active.run_dir)
    time.sleep(1)
    stall([active.process.pid], 0.8)  # The wait for a successor ends after 1.5 s.
    assert drain.wait(timeout=10) == 1
    assert pinger.stop().lost == 0
    assert active.wait("active", drained=False)["transitions"] == 2


def test_a_backup_that_knows_of_no_active_is_refused_at_once(a):
    daemon = start(a, advert_interval="10s")
    assert "no healthy peer is known" in daemon.try_cli("drain").stderr
    assert 'no router or group is named "x"' in daemon.try_cli("drain", "x").stderr
    assert daemon.cli("resume") == "nothing was drained\n"


def test_what_was_handed_over_stays_so_when_the_rest_is_refused(a, b):
    lonely = router_table(name="lonely", vrid=9, addresses=["192.0.2.109"], advert_interval="200ms")
    active = Daemon(a, configuration(priority=150) + lonely)
    active.wait("active")
    start(b).wait("backup", protected=True)
    done = active.try_cli("drain")
    assert (
        done.returncode == 1 and "drained eth0-51;" in done.stderr and "over lonely" in done.stderr
    )
    assert [(r["state"], r["drained"]) for r in active.status()["routers"]] == [
        ("backup", True),
        ("active", False),
    ]


def test_it_waits_for_a_successors_hook(a, b, client):
    keys = {"before_active": [script(a, "h", "sleep 1.5")], "hook_timeout": "9s"}
    active = start(a, priority=150, **keys)
    active.wait("active")
    start(b, **keys).wait("backup", protected=True)
    pinger = Pinger(client, VIP4, "1ms")
    active.cli("drain")
    assert holders(VIP4, a, b) == ["b"] and outage_until(pinger, client, VIP4) < 0.5


def test_it_hands_over_to_keepalived(a, b):
    active = start(
        a, priority=150, version=2, advert_interval="1s", detect="none", virtual_mac=False
    )
    active.wait("active")
    other = Keepalived(b, Keepalived.instance(100))
    wait_for(lambda: "BACKUP" in other.log(), "keepalived")
    active.cli("drain")
    wait_for(lambda: holders(VIP4, a, b) == ["b"], "keepalived to serve", timeout=1)


def test_a_damaged_note_keeps_it_drained_and_cleanup_removes_it(a):
    daemon = start(a)
    daemon.cli("drain", "--force")
    daemon.stop()
    (daemon.run_dir / "drained").write_text("?")
    daemon.start()
    assert daemon.router()["drained"] and "cannot be understood" in daemon.log()
    daemon.stop()
    a.run(BINARY, "cleanup", *daemon.directories)
    assert not list(daemon.run_dir.iterdir())


def test_a_backup_whose_active_has_died_says_so_and_later_forgets_that_it_waited(lan, a, b):
    start(a, priority=150).wait("active")
    backup = start(b)
    backup.wait("backup", protected=True)
    backup.cli("drain")
    lan.cut("a")
    wait_for(
        lambda: "no peer is known" in backup.try_cli("drain").stderr, "the Active to be missed"
    )
    lan.heal("a")
    await_adverts(backup, 2)
    backup.cli("resume")
    backup.wait("backup", protected=True, warnings=[])
