"""A Backup's kernel takes over at the verdict, whatever its daemon is doing."""

import signal
import time

import pytest

from helpers import VIP, await_log, holders, slow_group, start
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import epoch_seconds
from lab.topology.gateway import route_through_vip
from lab.traffic.capture import owners
from lab.traffic.load import stalled
from lab.traffic.pinger import Pinger
from partial import families, pair, transitions

STEADY = {"bfd_interval": "20ms", "bfd_multiplier": 8}


def await_armed(daemon, armed=True):
    wait_for(lambda: daemon.router()["kernel_takeover"]["armed"] == armed, f"armed to be {armed}")


def stopped(daemon):
    return stalled([daemon.process.pid])


@families
@pytest.mark.parametrize("detect", ["sbfd", "p2p"])
def test_a_stopped_backup_forwards_in_one_detection_time(lan, a, b, client, family, detect):
    target = route_through_vip(lan, client, [a, b], family)
    _, backup = slow_group([a, b], [150, 100], family, detect=detect, **STEADY)
    await_armed(backup)
    assert "armed to take over" in backup.show(backup.router()["name"])
    pinger = Pinger(client, target, "2ms")
    with stopped(backup):
        lan.cut("a")
        time.sleep(1.5)
        assert pinger.stop().length < 1
        client.ip("neighbor flush dev eth0")
        assert client.reaches(target) and holders(VIP[family], b) == []

    # A verdict that is read this late would otherwise be distrusted for over a second more.
    router = backup.wait("active", timeout=1)
    assert client.reaches(VIP[family])
    last, transition = router["kernel_takeover"]["last"], router["last_transition"]
    assert abs(epoch_seconds(last["verdict_at"]) - epoch_seconds(transition["detected_at"])) < 0.1
    assert last["takeover_us"] < 500_000 < transition["takeover_us"]
    assert transition["skew_us"] == 0


@families
def test_an_active_that_returns_first_gets_its_clients_back(lan, a, b, client, family):
    target = route_through_vip(lan, client, [a, b], family)
    active, backup = pair(a, b, family, advert_interval="2s", **STEADY)
    await_armed(backup)
    before = transitions(active, backup)
    with stopped(backup):
        lan.cut("a")
        wait_for(lambda: client.reaches(target), "b to forward")
        lan.heal("a")
        assert client.reaches(target)
        wait_for(lambda: owners(lan, client, VIP[family]) == ["a"], "b's gate to close")
    await_log(backup, "the kernel took the virtual MAC")
    assert client.reaches(VIP[family]) and transitions(active, backup) == before
    await_armed(backup)


def test_a_backup_that_wakes_to_a_live_active_has_it_take_the_mac_back(lan, a, b, client):
    """The next regular advert is many seconds away."""
    target = route_through_vip(lan, client, [a, b])
    active, backup = slow_group([a, b], [254, 100], advert_interval="40s", **STEADY)
    await_armed(backup)
    with stopped(backup):
        lan.block("udp dport 7784")
        wait_for(lambda: b.dump("watches")[0]["value"]["swept_ns"], "the kernel to take over")
        lan.unblock()
        wait_for(lambda: not is_silent(b), "BFD to recover")
        assert client.reaches(target)
    wait_for(lambda: client.reaches(VIP[4]), "a to serve", timeout=3)
    assert transitions(active, backup) == [2, 1]


def is_silent(host):
    watch = host.dump("watches")[0]["value"]
    return watch["expired_ns"] > watch["last_received_ns"]


def test_an_armed_gate_closes_when_its_lease_ends(lan, a, b, client):
    target = route_through_vip(lan, client, [a, b])
    _, backup = pair(a, b, **STEADY)
    await_armed(backup)
    backup.end(signal.SIGKILL)
    lan.cut("a")
    wait_for(lambda: client.reaches(target), "b to forward")
    wait_for(lambda: not client.reaches(target), "b's gate to close")


def test_only_a_sole_backup_is_armed_and_not_while_it_is_drained(lan, a, b):
    _, backup = pair(a, b, advert_interval="300ms", **STEADY)
    await_armed(backup)
    other = start(lan.host("c", 3), priority=120, advert_interval="300ms", **STEADY)
    other.wait("backup", protected=True)
    for daemon in (backup, other):
        await_armed(daemon, False)
        assert "another Backup" in daemon.router()["kernel_takeover"]["reason"]
    other.stop()
    await_armed(backup)
    backup.cli("drain")
    assert not backup.router()["kernel_takeover"]["armed"]


@pytest.mark.parametrize(
    "keys, reason",
    [
        ({"before_active": ["true"]}, "hook"),
        ({"routes": [{"to": "203.0.113.0/24", "type": "blackhole"}]}, "routes"),
        ({"reference_hosts": ["192.0.2.10"]}, "reference"),
        ({"group": "g"}, "group"),
        ({"strict": True}, "strict"),
        ({"virtual_mac": False}, "virtual MAC"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_router_that_needs_its_daemon_says_so_and_waits_for_it(lan, a, b, client, keys, reason):
    target = route_through_vip(lan, client, [a, b])
    _, backup = pair(a, b, **keys, **STEADY)
    wait_for(lambda: b.dump("watches")[0]["value"]["is_sole_prober"], "b to be first in line")
    assert reason in backup.router()["kernel_takeover"]["reason"]
    with stopped(backup):
        lan.cut("a")
        wait_for(lambda: is_silent(b), "the verdict")
        assert not client.reaches(target)
