"""Routes, rules and further addresses follow the Active."""

import signal
import subprocess

import pytest

from helpers import (
    OUTLASTS_A_RESTART,
    await_adverts,
    await_warning,
    configuration,
    holders,
    host_state,
    neighbor,
    second_lan,
    start,
)
from lab import BINARY
from lab.common.wait import wait_for
from lab.traffic.capture import owners
from lab.traffic.pinger import Pinger

ROUTING = {
    "routes": [
        {"to": "203.0.113.0/25", "via": "192.0.2.9", "source": "192.0.2.100", "mtu": 1400},
        {"to": "203.0.113.128/25", "via": ["192.0.2.8", "192.0.2.9"], "table": 1000},
        {"to": "198.51.100.0/24", "interface": "eth0", "metric": 5},
        {"to": "2001:db8:9::/48", "via": "fe80::9", "interface": "eth0"},
        {"to": "2001:db8:8::/48", "via": ["2001:db8::8", "2001:db8::9"], "table": 7},
        {"to": "2001:db8:7::/48", "type": "blackhole"},
    ],
    "rules": [
        {"from": "192.0.2.100", "table": 1000},
        {"family": "ipv6", "fwmark": 3, "iif": "eth0", "table": 7},
    ],
}
NEAR = ["192.0.2.101", "2001:db8::101"]
FAR = ["198.51.100.100", "2001:db8:1::100"]
EXTRAS = [*NEAR, *({"address": address, "interface": "eth1"} for address in FAR)]


def ours(host):
    listings = [("route", "show", "table", "all"), ("-4", "rule"), ("-6", "rule")]
    return [
        line
        for words in listings
        for line in host.run("ip", *words).splitlines()
        if "proto 212" in line
    ]


def await_routing(host, count=8):
    wait_for(lambda: len(ours(host)) == count, f"{count} routes and rules on {host.name}")


def test_routes_and_rules_move_with_the_address_and_leave_nothing(a, b):
    a.ip("route add 203.0.113.0/25 via 192.0.2.7")
    before = host_state(a)
    first = start(a, **ROUTING)
    first.wait("active", warnings=[])
    await_routing(a)
    assert "via 192.0.2.9 dev eth0 src 192.0.2.100" in a.ip("route get 203.0.113.1")
    start(b, priority=200, **ROUTING).wait("active")
    await_routing(b)
    await_routing(a, 0)
    first.stop()
    assert host_state(a) == before


def test_what_a_network_manager_deletes_is_put_back_at_once(a):
    daemon = start(a, **ROUTING)
    await_routing(a)
    for command in [
        "route del 203.0.113.0/25",
        "rule del table 1000",
        "route del 2001:db8:9::/48",
    ] * 3:
        a.ip(command)
        wait_for(lambda: len(ours(a)) == 8, "it to be back", timeout=0.5)
    assert daemon.router()["transitions"] == 2 and "put it back" in daemon.log()


def test_a_route_that_cannot_be_added_is_a_warning_until_it_can(lan, a):
    daemon = start(a, routes=[{"to": "default", "via": "198.51.100.9", "table": 9}])
    await_warning(daemon, "cannot add the route 0.0.0.0/0 via 198.51.100.9 table 9")
    second_lan(lan, a)
    daemon.wait("active", warnings=[], transitions=2)
    await_routing(a, 1)


def test_a_restart_or_a_reload_touches_only_what_changed_and_cleanup_removes_the_rest(a):
    before = host_state(a)
    daemon = start(a, **OUTLASTS_A_RESTART, **ROUTING)
    await_routing(a)
    monitor = a.spawn("ip", "monitor", "route", "rule", stdout=subprocess.PIPE)
    daemon.restart(signal.SIGKILL)
    fewer = {**ROUTING, "routes": ROUTING["routes"][1:]}
    daemon.restart(signal.SIGUSR2, configuration(**OUTLASTS_A_RESTART, **fewer))
    await_routing(a, 7)
    monitor.terminate()
    changes = [line for line in monitor.communicate()[0].splitlines() if "proto 212" in line]
    assert len(changes) == 1 and changes[0].startswith("Deleted 203.0.113.0/25")
    daemon.end(signal.SIGKILL)
    a.run(BINARY, "cleanup", *daemon.directories)
    assert host_state(a) == before


@pytest.fixture
def visitor(lan, a, b):
    """A client whose eth0 is on the second LAN."""
    second_lan(lan, a, b)
    host = lan.host("visitor", 11, plugged=False)
    lan.plug(host, "eth0", "far", "198.51.100.11/24", "2001:db8:1::11/64")
    return host


def test_further_addresses_move_unadvertised_and_are_fenced(lan, a, b, client, visitor, capture):
    active = start(a, priority=150, extra_addresses=EXTRAS)
    active.wait("active")
    backup = start(b, extra_addresses=EXTRAS)
    backup.wait("backup", protected=True)
    assert all(map(client.reaches, NEAR)) and all(map(visitor.reaches, FAR))
    assert {frame.data[37] for frame in capture.frames() if frame.is_ipv4_advert()} == {1}
    assert [neighbor(visitor, address) for address in FAR] == [a.mac] * 2

    active.end(signal.SIGKILL)
    backup.wait("active")
    wait_for(
        lambda: [neighbor(visitor, address) for address in FAR] == [b.mac] * 2, "announcements"
    )
    assert [owners(lan, visitor, address) for address in FAR] == [["b-eth1"]] * 2
    assert FAR[0] in a.addresses("eth1")  # So it was the fence.
    assert [owners(lan, client, address) for address in NEAR] == [["b"]] * 2


def test_they_are_served_through_restarts_and_go_with_a_reload(a, visitor):
    before = host_state(a)
    daemon = start(a, extra_addresses=EXTRAS, **OUTLASTS_A_RESTART)
    daemon.wait("active")
    pinger = Pinger(visitor, FAR[0], "1ms")
    for how in (signal.SIGUSR2, signal.SIGKILL):
        daemon.restart(how)
    assert pinger.stop().lost == 0
    daemon.reload(configuration())
    wait_for(lambda: len(daemon.status()["interfaces"]) == 1, "eth1 to be let go")
    assert not set(FAR) & set(a.addresses("eth1"))
    daemon.reload(configuration(extra_addresses=EXTRAS))
    assert visitor.reaches(FAR[1]) and daemon.router()["transitions"] == 2
    daemon.stop()
    assert host_state(a) == before


def test_the_loss_of_their_interface_hands_over_until_it_is_back(lan, a, b, visitor):
    keys = {"addresses": [{"address": FAR[0], "interface": "eth1"}]}
    active = start(a, priority=150, **keys)
    active.wait("active")
    await_adverts(start(b, **keys), 2)
    assert holders(FAR[0], a, b) == [] and visitor.reaches(FAR[0])
    a.ip("link del eth1")
    warnings = active.wait("fault")["warnings"]  # An announcement may have failed there too.
    assert any("eth1, which is to hold some of its addresses" in text for text in warnings)
    assert not any("on eth0" in text for text in warnings)
    wait_for(lambda: FAR[0] in b.addresses("eth1"), "b to have it")
    lan.plug(a, "eth1", "far", "198.51.100.1/24")
    active.wait("active")
    assert owners(lan, visitor, FAR[0]) == ["a-eth1"]
