"""The network between the routers is not what it should be."""

import time

import pytest

from helpers import await_adverts, await_holders, await_warning, configuration, holders, neighbor
from helpers import PEER_MESSAGES, start
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon
from lab.topology.lan import VIP4
from packets import advert, send


@pytest.mark.parametrize("first", ["a", "b"])
def test_a_partition_that_heals_one_way_first_ends_with_the_client_at_the_survivor(
    lan, a, b, client, first
):
    keys = {"virtual_mac": False, "advert_interval": "100ms"}
    active = start(a, priority=150, **keys)
    backup = start(b, **keys)
    backup.wait("backup", protected=True)
    wait_for(lambda: active.router()["counters"]["announcements"] >= 6, "a to fall quiet", 20)
    assert client.reaches(VIP4)
    lan.cut("a")
    wait_for(lambda: neighbor(client, VIP4) == b.mac, "the client to turn to b")

    lan.block(f"iifname {'b' if first == 'a' else 'a'} oifname != client")
    lan.heal("a")
    await_adverts(backup if first == "a" else active, 4)
    lan.unblock()

    await_holders(VIP4, [a, b], ["a"])
    wait_for(lambda: neighbor(client, VIP4) == a.mac, "the client to turn back", timeout=3)


@pytest.mark.parametrize("forwards", [True, False])
def test_link_up_delay_waits_for_the_switch_port_but_not_for_ever(lan, a, b, forwards):
    backup = start(b, preempt=False)
    backup.wait("active")
    lan.switch.ip("link set dev a down")
    daemon = start(a, priority=150, preempt=False, link_up_delay="4s")
    lan.cut("a")
    lan.switch.ip("link set dev a up")
    daemon.wait("backup")

    time.sleep(2)  # Three times its Active_Down_Interval.
    assert daemon.router()["state"] == "backup"
    if forwards:
        lan.heal("a")
        await_adverts(daemon, 30)
        assert holders(VIP4, a, b) == ["b"] and backup.router()["transitions"] == 2
    else:
        daemon.wait("active")


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("from_the_start", [True, False])
def test_both_routers_say_so_when_protocol_112_is_blocked(lan, a, b, family, from_the_start):
    """As in a cloud, the network does not pass ARP as it was sent, so no advert is relayed."""
    lan.block(PEER_MESSAGES)
    active = start(a, family, priority=150)
    active.wait("active")
    if from_the_start:
        lan.block("meta l4proto vrrp")
    backup = start(b, family)
    if not from_the_start:
        backup.wait("backup", protected=True)
        lan.block("meta l4proto vrrp")
        assert "BFD with it was Up" in backup.wait("active")["last_transition"]["detail"]

    for daemon in (active, backup):
        await_warning(daemon, "IP protocol 112")

    lan.unblock()
    backup.wait("backup", protected=True, warnings=[])
    active.wait("active", warnings=[])


def test_another_pair_on_the_same_vrid_is_reported_once(a, client):
    daemon = start(a, priority=150)
    daemon.wait("active")
    send(client, *[advert(client, 50, interval=20, addresses=["192.0.2.200"])] * 500)
    assert "192.0.2.200" in await_warning(daemon, "address mismatch")
    wait_for(lambda: daemon.router()["counters"]["address_mismatches"] == 500, "all of them")
    assert daemon.log().count("address mismatch") == 1
    assert daemon.router()["counters"]["adverts_sent"] < 500  # It does not answer each.


@pytest.mark.parametrize("detect", ["sbfd", "p2p"])
def test_a_peer_behind_a_router_needs_max_hops(lan, a, detect):
    """a 192.0.2.1 === 192.0.2.9 gateway 198.51.100.9 === 198.51.100.2 b"""
    lan.add_segment("far")
    gateway, b = lan.host("gateway", 9), lan.host("b", 2, plugged=False)
    lan.plug(gateway, "eth1", "far", "198.51.100.9/24")
    lan.plug(b, "eth0", "far", "198.51.100.2/24")
    gateway.sysctl("ipv4/ip_forward", 1)
    a.ip("route add 198.51.100.0/24 via 192.0.2.9")
    b.ip("route add 192.0.2.0/24 via 198.51.100.9")

    def config(priority, **keys):
        peers, addresses = [a.ipv4, "198.51.100.2"], ["203.0.113.1"]
        keys = {"advert_interval": "500ms", "detect": detect, **keys}
        return configuration(priority=priority, peers=peers, addresses=addresses, **keys)

    active, backup = Daemon(a, config(150)), Daemon(b, config(100))
    warning = await_warning(backup, "TTL 254")
    assert "set max_hops = 1" in warning

    active.reload(config(150, max_hops=1))
    backup.reload(config(100, max_hops=1))
    backup.wait("backup", protected=True)
    if detect == "p2p":
        assert b.dump("sessions")[0]["value"]["peer_port"] == 4784
    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"
