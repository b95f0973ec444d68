"""What a Linux client, and scapy, make of the Active's Router Advertisements."""

import json
import time

import pytest
from scapy.layers.inet6 import ICMPv6ND_RA, ICMPv6ND_RS, ICMPv6NDOptMTU, ICMPv6NDOptPrefixInfo
from scapy.layers.inet6 import ICMPv6NDOptRDNSS, ICMPv6NDOptSrcLLAddr, IPv6
from scapy.layers.l2 import Ether

from helpers import await_adverts, await_warning, start
from lab.common.wait import wait_for
from lab.topology.lan import VIRTUAL_LINK_LOCAL
from packets import VMAC6, await_sent, send, sent_by

RA = {"prefixes": ["2001:db8:1::/64"], "lifetime": "10m", "dns": ["2001:db8::53"], "mtu": 1400}


@pytest.fixture(autouse=True)
def forwarding(a, b):
    for host in (a, b):
        host.sysctl("ipv6/conf/all/forwarding", 1)


def is_ra(packet):
    return ICMPv6ND_RA in packet


def solicitation(host):
    return (
        Ether(src=host.mac, dst="33:33:00:00:00:02")
        / IPv6(src=host.link_local, dst="ff02::2", hlim=255)
        / ICMPv6ND_RS()
        / ICMPv6NDOptSrcLLAddr(lladdr=host.mac)
    )


def gateways(host):
    return [
        r["gateway"] for r in json.loads(host.run("ip", "-6", "-j", "route", "show", "default"))
    ]


def test_the_active_advertises_the_virtual_router(a, client, capture):
    start(a, 6, ra=RA)
    packet = await_sent(capture, "a", is_ra)[0]

    assert (packet.src, packet[ICMPv6NDOptSrcLLAddr].lladdr) == (VMAC6, VMAC6)
    assert (packet[IPv6].src, packet[IPv6].dst, packet.hlim) == (VIRTUAL_LINK_LOCAL, "ff02::1", 255)
    assert (packet.routerlifetime, packet[ICMPv6NDOptMTU].mtu) == (600, 1400)
    prefix = packet[ICMPv6NDOptPrefixInfo]
    assert (prefix.prefix, prefix.prefixlen, prefix.L, prefix.A) == ("2001:db8:1::", 64, 1, 1)
    assert packet[ICMPv6NDOptRDNSS].dns == ["2001:db8::53"]
    wait_for(lambda: "2001:db8:1::ff:fe00:10" in client.addresses(), "the client's own address")


def test_only_the_active_answers_a_solicitation(a, b, client, capture):
    start(a, 6, priority=150, ra=RA).wait("active")
    backup = start(b, 6, ra=RA)

    send(client, solicitation(client))

    await_sent(capture, "a", lambda p: is_ra(p) and p.dst == client.mac)
    await_adverts(backup, 8)
    assert not sent_by(capture, "b", is_ra)


def test_the_client_keeps_its_default_route_through_a_handover(a, b, client, capture):
    active = start(a, 6, priority=150, ra=RA)
    start(b, 6, ra=RA).wait("backup", protected=True)
    assert wait_for(lambda: gateways(client), "a default route") == [VIRTUAL_LINK_LOCAL]
    since = time.time()

    active.stop()

    await_sent(capture, "b", is_ra, since=since)
    assert gateways(client) == [VIRTUAL_LINK_LOCAL]
    assert all(packet.routerlifetime for packet in await_sent(capture, "a", is_ra))


def test_a_host_that_stops_forwarding_withdraws_the_default_route(a, client):
    daemon = start(a, 6, ra=RA)
    wait_for(lambda: gateways(client), "a default route")

    a.sysctl("ipv6/conf/all/forwarding", 0)
    await_warning(daemon, "IPv6 forwarding is off")
    wait_for(lambda: not gateways(client), "the route to go")

    a.sysctl("ipv6/conf/all/forwarding", 1)
    wait_for(lambda: gateways(client), "the route to return")
    assert daemon.router()["warnings"] == []


def test_without_the_table_there_are_none(a, b, client, capture):
    start(a, 6, priority=150).wait("active")
    send(client, solicitation(client))
    await_adverts(start(b, 6), 8)
    assert not sent_by(capture, "a", is_ra)
