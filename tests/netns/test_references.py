"""Reference hosts tell a router whether it is the one that is cut off."""

import time

import pytest

from helpers import DETECTORS, OUTLASTS_A_RESTART, VIP, await_warning, second_lan, start
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.faults import cut_briefly, cut_from_bystanders, deafen
from lab.topology.lan import VIP4
from lab.traffic.capture import owners
from partial import assert_bfd_fails_over_at_once, await_served, families, pair, restart
from partial import transitions


@pytest.fixture
def reference(lan):
    """It answers no ping, so on the link only ARP or ND can find it."""
    host = lan.host("reference", 20)
    host.sysctl("ipv4/icmp_echo_ignore_all", 1)
    host.sysctl("ipv6/icmp/echo_ignore_all", 1)
    return host


def address_of(host, family):
    return host.ipv4 if family == 4 else host.ipv6


def await_references(*daemons, answer=True):
    def agree():
        hosts = [h for d in daemons for r in d.status()["routers"] for h in r["reference_hosts"]]
        return all(host["answers"] == answer for host in hosts)

    wait_for(agree, "the reference hosts")


def referring_pair(a, b, reference, family=4, **keys):
    daemons = pair(a, b, family, reference_hosts=[address_of(reference, family)], **keys)
    await_references(*daemons)
    return daemons


@families
@pytest.mark.parametrize("detect", DETECTORS)
def test_a_backup_that_is_cut_off_waits_and_a_real_failover_does_not(
    lan, a, b, reference, family, detect
):
    active, backup = referring_pair(a, b, reference, family, detect=detect, bfd_interval="30ms")
    lan.cut("b")
    await_warning(backup, "may be the one that is cut off")
    lan.heal("b")
    backup.wait("backup", protected=True)
    await_references(backup)
    assert transitions(active, backup) == [2, 1]

    assert_bfd_fails_over_at_once(lan, backup)


def test_a_backup_that_stays_cut_off_falls_back_on_vrrps_timers(lan, a, b, reference):
    _, backup = referring_pair(a, b, reference, advert_interval="300ms")
    lan.cut("b")
    assert backup.wait("active")["last_transition"]["reason"] == "advert-timeout"


@families
@pytest.mark.parametrize("detect", ["sbfd", "none"])
def test_an_active_that_has_lost_its_references_hands_over(
    lan, a, b, client, reference, family, detect
):
    active, backup = referring_pair(a, b, reference, family, detect=detect, **OUTLASTS_A_RESTART)
    cut_from_bystanders(lan)
    assert backup.wait("active")["last_transition"]["reason"] == "handover"
    assert active.wait("backup")["last_transition"]["reason"] == "references-lost"
    await_served(client, family)
    restart(active)
    time.sleep(4)  # It is the better router, but must not preempt.
    assert transitions(active, backup) == [3, 2]

    lan.unblock()
    assert active.wait("active")["last_transition"]["reason"] == "preempt"


@families
def test_a_reference_beyond_the_link_is_pinged(lan, a, b, family):
    gateway, far = lan.host("gateway", 9), lan.host("far", 11, plugged=False)
    second_lan(lan, gateway, far)
    gateway.sysctl("ipv4/ip_forward", 1)
    gateway.sysctl("ipv6/conf/all/forwarding", 1)
    far.ip("route add 192.0.2.0/24 via 198.51.100.9", "route add 2001:db8::/64 via 2001:db8:1::9")
    for host in (a, b):
        host.ip(
            "route add 198.51.100.0/24 via 192.0.2.9", "route add 2001:db8:1::/64 via 2001:db8::9"
        )
    active, backup = pair(
        a, b, family, reference_hosts=["198.51.100.11" if family == 4 else "2001:db8:1::11"]
    )
    await_references(active, backup)
    cut_from_bystanders(lan)
    assert backup.wait("active")["last_transition"]["reason"] == "handover"


@families
def test_references_that_both_have_lost_decide_nothing(lan, a, b, client, reference, family):
    active, backup = referring_pair(a, b, reference, family)
    lan.cut("reference")
    for daemon in (active, backup):
        await_warning(daemon, "none of the reference_hosts answers")
    active.wait("active", advertised_priority=150)
    assert transitions(active, backup) == [2, 1]

    assert_bfd_fails_over_at_once(lan, backup)
    active.stop()
    lan.heal("a")
    active = start(
        a,
        family,
        priority=150,
        advert_interval="1s",
        reference_hosts=[address_of(reference, family)],
    )
    assert active.wait("active")["last_transition"]["reason"] == "preempt"
    assert owners(lan, client, VIP[family]) == ["a"]


@families
def test_a_flaky_reference_moves_nothing_and_stops_no_failover(lan, a, b, reference, family):
    active, backup = referring_pair(a, b, reference, family)
    for seconds in (0.3, 1.2, 1.6):
        cut_briefly(lan, "reference", seconds)
        time.sleep(0.2)
    lan.block('iifname "reference" numgen inc mod 4 < 3')
    time.sleep(1.5)
    assert transitions(active, backup) == [2, 1]
    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"


def test_one_live_reference_is_enough(lan, a, b, reference):
    active, backup = pair(a, b, reference_hosts=[reference.ipv4, "192.0.2.77"])
    time.sleep(1.5)
    router = active.router()
    assert [host["answers"] for host in router["reference_hosts"]] == [True, False]
    assert not router["warnings"] and "192.0.2.77 does not answer" in active.show("eth0-51")


def test_an_active_that_hears_only_a_reference_does_not_step_aside(lan, a, b, reference):
    """Its questions come every 250 ms, so few tests of its hearing would meet an answer by luck."""
    active, _ = referring_pair(a, b, reference)
    lan.cut("b")
    time.sleep(3)
    assert "stepped aside" not in active.log()


def group_on_two_lans(lan, a, b, reference, family=4):
    second_lan(lan, a, b, reference)
    far = (
        ("198.51.100.100/24", "198.51.100.20")
        if family == 4
        else ("2001:db8:1::100/64", "2001:db8:1::20")
    )

    def config(priority):
        keys = {"priority": priority, "group": "edge", "advert_interval": "200ms"}
        near = router_table(**keys, reference_hosts=[reference.ipv4])
        return near + router_table(
            **keys, interface="eth1", addresses=[far[0]], reference_hosts=[far[1]]
        )

    active = Daemon(a, config(150))
    active.wait("active")
    backup = Daemon(b, config(100))
    backup.wait("backup", protected=True)
    await_references(active, backup)
    return active, backup


def test_a_group_whose_hosts_have_each_lost_a_lan_goes_by_priority(lan, a, b, reference):
    better, worse = group_on_two_lans(lan, a, b, reference)
    cut_from_bystanders(lan)
    worse.wait("active")
    better.wait("backup")
    lan.block('iifname "b-eth1"')
    better.wait("active")


def test_a_deaf_active_that_resigns_does_not_unseat_its_successor(lan, a, b, reference):
    """It hears the successor on only one LAN, and so must resign on the other."""
    active, backup = group_on_two_lans(lan, a, b, reference)
    deafen(lan, "a")
    active.wait("backup")
    backup.wait("active")
    assert not [line for line in backup.transitions() if "(priority 150) is Active" in line]


@families
@pytest.mark.parametrize("cut", ["a", "b"])
def test_a_silent_cut_on_one_lan_moves_the_group_only_from_the_cut_host(
    lan, a, b, client, reference, family, cut
):
    active, backup = group_on_two_lans(lan, a, b, reference, family)
    lan.cut(f"{cut}-eth1")
    if cut == "a":
        backup.wait("active", timeout=2)
        active.wait("backup")
    time.sleep(2)
    assert transitions(active, backup) == ([3, 2] if cut == "a" else [2, 1])
    assert owners(lan, client, VIP4) == ["b" if cut == "a" else "a"]
