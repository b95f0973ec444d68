"""The network passes some of what the routers send each other, and not the rest."""

import signal
import time

import pytest

from helpers import DETECTORS, VIP, await_warning, holders, start
from lab.common.wait import wait_for
from lab.topology.faults import block_adverts, block_bfd
from lab.topology.lan import VIP4
from lab.traffic.capture import owners
from partial import assert_bfd_fails_over_at_once, families, pair, transitions

BLOCKED = "IP protocol 112 is blocked"


@families
@pytest.mark.parametrize("detect", DETECTORS)
def test_blocked_adverts_move_nothing_and_a_cut_is_still_seen_by_bfd(
    lan, a, b, client, family, detect
):
    active, backup = pair(a, b, family, detect=detect, advert_interval="500ms")
    block_adverts(lan)
    for daemon in (backup, active):
        await_warning(daemon, BLOCKED)
    time.sleep(2)
    assert transitions(active, backup) == [2, 1] and owners(lan, client, VIP[family]) == ["a"]

    backup.wait("backup", protected=True)
    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"
    assert client.reaches(VIP[family])

    # The old Active returns, and adverts are still blocked.
    backup.wait("active", provisional=False)
    lan.heal("a")
    backup.wait("backup", protected=True)
    assert owners(lan, client, VIP[family]) == ["a"]


@families
@pytest.mark.parametrize("priority", [100, 200])
def test_a_backup_that_starts_while_adverts_are_blocked_is_no_second_owner(
    lan, a, b, family, priority
):
    active, backup = pair(a, b, family, advert_interval="200ms")
    backup.stop()
    block_adverts(lan)
    backup = start(b, family, priority=priority)
    winner, loser = (backup, active) if priority > 150 else (active, backup)
    loser.wait("backup", protected=True)
    await_warning(loser, BLOCKED)
    assert holders(VIP[family], a, b) == [winner.host.name]
    assert transitions(active, backup) == ([3, 2] if priority > 150 else [2, 1])

    lan.unblock()
    loser.wait("backup", protected=True, warnings=[])
    winner.wait("active", warnings=[])


def test_drain_works_while_adverts_are_blocked(lan, a, b):
    active, backup = pair(a, b, advert_interval="200ms")
    block_adverts(lan)
    await_warning(backup, BLOCKED)
    active.cli("drain")
    assert holders(VIP4, a, b) == ["b"]


@pytest.mark.parametrize("leftover", ["address", "proxy ARP"])
def test_a_host_that_still_answers_arp_is_not_taken_for_a_live_active(lan, a, b, leftover):
    active, backup = pair(a, b, advert_interval="200ms", bfd_interval="2s")
    active.end(signal.SIGKILL)
    other = lan.host("other", 30)
    if leftover == "address":
        other.ip(f"address add {VIP4}/24 dev eth0")
    else:
        other.sysctl("ipv4/ip_forward", 1)
        other.ip("link add dummy0 type veth", "link set dummy0 up", f"route add {VIP4} dev dummy0")
        other.ip(f"neighbor add proxy {VIP4} dev eth0")
    assert backup.wait("active", timeout=3)["last_transition"]["reason"] == "advert-timeout"


@families
@pytest.mark.parametrize("detect", DETECTORS)
def test_blocked_bfd_leaves_one_owner_and_names_the_port(lan, a, b, client, family, detect):
    active, backup = pair(a, b, family, (100, 200), detect=detect, preempt=False)
    block_bfd(lan)
    await_warning(backup, f"UDP port {7784 if detect == 'sbfd' else 3784}")
    assert backup.router()["state"] == "backup" and transitions(active) == [2]
    assert owners(lan, client, VIP[family]) == ["a"]


@families
@pytest.mark.parametrize("detect", DETECTORS)
def test_loss_causes_no_takeover_and_a_cut_is_seen_as_soon(lan, a, b, family, detect):
    """Four packets in a row are lost, again and again. Unconfirmed, that would be a timeout."""
    _, backup = pair(a, b, family, detect=detect, bfd_interval="40ms")
    lan.block('iifname "a" oifname "b" meta l4proto udp numgen inc mod 12 < 4')
    wait_for(lambda: backup.router()["bfd"][0]["gaps"]["count"] > 60, "60 packets")
    router = backup.router()
    assert router["transitions"] == 1 and router["bfd"][0]["longest_silence_us"] >= 60_000

    lan.unblock()
    backup.wait("backup", protected=True)
    time.sleep(0.3)
    assert_bfd_fails_over_at_once(lan, backup)
