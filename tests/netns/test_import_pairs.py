"""Imported files of kinds that could leave two Actives or none, beside keepalived and each other.

    a: priority 150     b: priority 100     client
           +===================+===============+
"""

import re
import subprocess

import pytest

from helpers import ADDRESSES, VIP, await_lines, edited, holders, neighbor, script
from imported import (
    ADVERTS,
    Imported,
    Original,
    await_active,
    await_backup,
    await_same,
    network_state,
)
from lab import BINARY
from lab.common.wait import wait_for
from lab.topology.lan import VIP4, VIP6

VIRTUAL_MAC = "00:00:5e:00:01:33"
FAR = "198.51.100.100"

beside_keepalived = pytest.mark.parametrize(
    "kinds", [(Imported, Original), (Original, Imported)], ids=["higher", "lower"]
)


def block(keyword, *lines):
    return "\n".join([f"{keyword} {{", *lines, "}\n"])


def instance(host, *lines, addresses=ADDRESSES[4], timing="version 3\nadvert_int 0.2"):
    return block("global_defs", "script_user root") + block(
        "vrrp_instance lab",
        "interface eth0",
        "virtual_router_id 51",
        f"priority {150 if host.name == 'a' else 100}",
        timing,
        block("virtual_ipaddress", *addresses) if addresses else "",
        *lines,
    )


def elect(lan, kinds, hosts, text_for):
    """Both start as Active, so the lower one can only give way by having heard the higher."""
    lan.block(ADVERTS)
    higher, lower = (kind(host, text_for(host)) for kind, host in zip(kinds, hosts))
    await_active(higher, lower)
    lan.unblock()
    await_backup(lower)
    assert higher.states() == {"lab": True}
    return higher, lower


def assert_served_through_a_failover(higher, lower, client, address):
    hosts = higher.host, lower.host

    def owners():
        return [h for h in hosts if any(f"address {address}/" in s for s in network_state(h))]

    wait_for(lambda: owners() == [higher.host], "only the higher to have the address")
    wait_for(lambda: client.reaches(address), "the higher to answer")
    higher.stop()
    wait_for(lambda: owners() == [lower.host], "the lower to take the address over")
    wait_for(lambda: client.reaches(address), "the lower to answer")


def other_of(host, *pair):
    return pair[0] if host is pair[1] else pair[1]


def unicast(source, peer):
    return f"unicast_src_ip {source}\n" + block("unicast_peer", peer)


@pytest.mark.parametrize(
    "kinds",
    [(Imported, Original), (Original, Imported), (Imported, Imported)],
    ids=["higher", "lower", "both"],
)
def test_ipv6_with_no_link_local_address_elects_one_active(lan, a, b, client, kinds):
    pair = elect(lan, kinds, (a, b), lambda host: instance(host, addresses=ADDRESSES[6]))
    assert_served_through_a_failover(*pair, client, VIP6)


def give_loopback_sources(a, b, family):
    """Returns each host's address on lo, to which the other has a route."""
    network = "203.0.113." if family == 4 else "2001:db8:9::"
    sources = {host: f"{network}{host.number}" for host in (a, b)}
    for host, peer in ((a, b), (b, a)):
        gateway = peer.ipv4 if family == 4 else peer.ipv6
        host.ip(f"address add {sources[host]} dev lo", f"route add {sources[peer]} via {gateway}")
    return sources


@beside_keepalived
@pytest.mark.parametrize("family", [4, 6])
def test_a_unicast_source_on_lo_elects_one_active(lan, a, b, client, family, kinds):
    sources = give_loopback_sources(a, b, family)

    def text_for(host):
        peers = unicast(sources[host], sources[other_of(host, a, b)])
        return instance(host, peers, addresses=ADDRESSES[family])

    assert_served_through_a_failover(*elect(lan, kinds, (a, b), text_for), client, VIP[family])


@pytest.mark.parametrize("family", [4, 6])
def test_bfd_comes_up_between_imported_sources_on_lo(lan, a, b, family):
    sources = give_loopback_sources(a, b, family)

    def text_for(host):
        peers = unicast(sources[host], sources[other_of(host, a, b)])
        return instance(host, peers, addresses=ADDRESSES[family])

    pair = elect(lan, (Imported, Imported), (a, b), text_for)
    for daemon in pair:
        daemon.reload(edited(daemon, 'detect = "none"', 'detect = "sbfd"'))
    assert [s["peer"] for s in pair[1].wait("backup", protected=True)["bfd"]] == [sources[a]]


@beside_keepalived
def test_a_multicast_source_breaks_the_tie_as_under_keepalived(lan, a, b, client, kinds):
    """By the addresses of their interfaces b would win."""
    sources = {a: "203.0.113.9", b: "203.0.113.8"}
    for host in (a, b):
        host.ip(f"address add {sources[host]} dev lo", "route add 203.0.113.0/24 dev eth0")

    def text_for(host):
        text = instance(host, f"mcast_src_ip {sources[host]}")
        return text.replace("priority 150", "priority 100")

    assert_served_through_a_failover(*elect(lan, kinds, (a, b), text_for), client, VIP4)


@beside_keepalived
def test_unicast_peers_behind_a_router_elect_one_active(lan, a, client, kinds):
    b = lan.host("b", 2, plugged=False)
    lan.add_segment("far")
    lan.plug(b, "eth0", "far", "198.51.100.2/24")
    lan.plug(client, "eth1", "far", "198.51.100.10/24")
    client.sysctl("ipv4/ip_forward", 1)
    a.ip(f"route add 198.51.100.0/24 via {client.ipv4}")
    b.ip("route add 192.0.2.0/24 via 198.51.100.10")
    own = {a: a.ipv4, b: "198.51.100.2"}

    def text_for(host):
        return instance(host, unicast(own[host], own[other_of(host, a, b)]), addresses=[VIP4])

    elect(lan, kinds, (a, b), text_for)
    wait_for(lambda: holders(VIP4, a, b) == ["a"], "only a to have the address")
    assert client.reaches(VIP4)


@beside_keepalived
def test_an_untracked_address_waits_for_the_hook_that_raises_its_link(lan, a, b, client, kinds):
    lan.add_segment("far")
    lan.plug(client, "eth1", "far", "198.51.100.10/24")
    for host in (a, b):
        lan.plug(host, "outer", "far")
        host.ip("link set outer down")

    def text_for(host):
        return instance(
            host,
            block("virtual_ipaddress_excluded", f"{FAR}/24 dev outer no_track"),
            f"notify_master {script(host, 'up', 'ip link set outer up')}",
            f"notify_backup {script(host, 'down', 'ip link set outer down')}",
        )

    assert_served_through_a_failover(*elect(lan, kinds, (a, b), text_for), client, FAR)


@pytest.mark.parametrize("kind", [Imported, Original])
def test_dont_track_primary_serves_on_while_the_own_link_is_down(lan, a, client, kind):
    lan.add_segment("far")
    lan.plug(client, "eth1", "far", "198.51.100.10/24")
    lan.plug(a, "eth1", "far")
    lan.switch.ip("link set dev a down")
    wait_for(lambda: "NO-CARRIER" in a.ip("link show eth0"), "the link to go down")
    await_active(kind(a, instance(a, "dont_track_primary", addresses=[f"{FAR}/24 dev eth1"])))
    wait_for(lambda: client.reaches(FAR), "the address on the other link to answer")


@beside_keepalived
def test_an_instance_with_no_address_elects_one_active(lan, a, b, client, kinds):
    """keepalived 2.2.7 passes over the keyword, and runs such an instance only as VRRPv2."""

    def text_for(host):
        excluded = block("virtual_ipaddress_excluded", f"{VIP4}/24")
        return instance(host, "no_virtual_ipaddress", excluded, addresses=[], timing="")

    assert_served_through_a_failover(*elect(lan, kinds, (a, b), text_for), client, VIP4)


def test_imports_with_no_address_elect_one_active_in_vrrpv3(lan, a, b, client):
    def text_for(host):
        excluded = block("virtual_ipaddress_excluded", f"{VIP6}/64")
        return instance(host, "no_virtual_ipaddress", "native_ipv6", excluded, addresses=[])

    pair = elect(lan, (Imported, Imported), (a, b), text_for)
    assert_served_through_a_failover(*pair, client, VIP6)


@beside_keepalived
def test_unicast_with_use_vmac_keeps_the_virtual_mac(lan, a, b, client, kinds):
    def text_for(host):
        return instance(host, "use_vmac", unicast(host.ipv4, other_of(host, a, b).ipv4))

    higher, lower = elect(lan, kinds, (a, b), text_for)
    wait_for(lambda: client.reaches(VIP4), "the higher to answer")
    assert neighbor(client, VIP4) == VIRTUAL_MAC
    assert_served_through_a_failover(higher, lower, client, VIP4)
    client.ip(f"neighbor flush {VIP4}")
    assert client.reaches(VIP4) and neighbor(client, VIP4) == VIRTUAL_MAC


@beside_keepalived
def test_vmac_xmit_base_sends_adverts_from_the_interfaces_mac(lan, a, b, client, capture, kinds):
    pair = elect(lan, kinds, (a, b), lambda host: instance(host, "use_vmac", "vmac_xmit_base"))
    senders = {frame.data[6:12].hex(":") for frame in capture.frames() if frame.is_ipv4_advert()}
    assert senders == {a.mac, b.mac}
    assert_served_through_a_failover(*pair, client, VIP4)
    assert neighbor(client, VIP4) == VIRTUAL_MAC


@beside_keepalived
@pytest.mark.parametrize("family", [4, 6])
def test_another_multicast_group_elects_one_active(lan, a, b, client, family, kinds):
    def text_for(host):
        if family == 4:
            return block("global_defs", "vrrp_mcast_group4 224.0.0.99") + instance(host)
        return instance(host, "mcast_dst_ip ff02::99", addresses=ADDRESSES[6])

    assert_served_through_a_failover(*elect(lan, kinds, (a, b), text_for), client, VIP[family])


@beside_keepalived
def test_an_address_that_is_listed_twice_elects_one_active(lan, a, b, client, kinds):
    def text_for(host):
        return instance(host, addresses=[f"{VIP4}/24", f"{VIP4}/24 label eth0:1"])

    assert_served_through_a_failover(*elect(lan, kinds, (a, b), text_for), client, VIP4)


def test_an_address_with_a_peer_has_the_routes_that_keepalived_gives_it(lan, a, b):
    before = {host: network_state(host) for host in (a, b)}
    peers = ["203.0.113.1 peer 198.51.100.6", "2001:db8:7::1 peer 2001:db8:8::2"]
    text = instance(a, block("virtual_ipaddress_excluded", *peers))

    def routes(host):
        added = network_state(host) - before[host]
        return {re.sub(r", \('prefsrc[^)]*\)", "", line) for line in added if "route" in line}

    lan.cut("a")
    old, new = Original(a, text), Imported(b, text)
    await_active(old, new)
    await_same(lambda: routes(a), lambda: routes(b), "routes")
    for host in (a, b):
        assert "dev eth0 src 203.0.113.1" in host.ip("route get 198.51.100.6")
    new.stop()
    assert network_state(b) == before[b]


@pytest.mark.parametrize("kind", [Imported, Original])
def test_unicast_fault_no_peer_holds_an_instance_with_no_peer_in_fault(a, kind):
    notify = script(a, "notify", 'echo "$3" >> told')
    kind(a, instance(a, unicast(a.ipv4, ""), "unicast_fault_no_peer", f"notify {notify}"))
    await_lines(a, ["FAULT"])


def test_v3_checksum_as_v2_leaves_out_the_pseudo_header(a, capture):
    """keepalived 2.2.7 lacks the keyword, so the advert is checked by RFC 9568 section 5.2.8."""
    await_active(Imported(a, instance(a, "v3_checksum_as_v2")))
    advert = wait_for(lambda: [f for f in capture.frames() if f.is_ipv4_advert()], "an advert")[0]
    message = advert.data[34:46]
    assert int.from_bytes(message) % 0xFFFF == 0  # The one's complement sum of its 16-bit words.


@pytest.mark.parametrize("kind", [Imported, Original])
def test_a_slow_notify_script_is_not_killed_and_holds_up_no_other(a, kind):
    """It outlasts the import's timeout, which the daemon treats alike whatever its length."""
    slow = script(a, "slow", "until [ -e done ]; do sleep 0.05; done; echo backup >> told")
    quick = script(a, "quick", "echo master >> told")
    kind(a, instance(a, f"notify_backup {slow}", f"notify_master {quick}"))
    try:
        await_lines(a, ["master"])
    finally:
        (a.directory / "done").touch()
    await_lines(a, ["master", "backup"])


ROUTES = [
    "default via 192.0.2.254",
    "default via 2001:db8::254",
    "default6 via fe80::254 dev eth0 table 7",
    "default table default nexthop via 192.0.2.253 weight 3 nexthop via 198.51.100.253 dev eth1",
    "203.0.113.0/28 via 192.0.2.251 203.0.113.16/28 via 192.0.2.252",
    "203.0.113.32/28 via 192.0.2.251 or 192.0.2.252",
    "src 192.0.2.100 to 203.0.113.48/28 dev eth1 metric 5 mtu 1400 advmss 1300 table 010",
    "203.0.113.64/28 via 203.0.113.254 dev eth1 onlink",
    "203.0.113.80/28 via 192.0.2.251 append",
    "throw 203.0.113.96/28 table 7",
    "local 203.0.113.112/28 dev lo table 7 scope host",
    "prohibit 2001:db8:7::/48",
    "2001:db8:8::/48 nexthop via fe80::1 dev eth0 nexthop via fe80::1 dev eth1 weight 2",
    "via 192.0.2.254 table 9",
]
RULES = [
    "from 192.0.2.0/24 table 7",
    "from 2001:db8::/64 lookup 7",
    "not to 203.0.113.0/24 fwmark 0x10/0xf0 iif eth1 table 7",
    "fwmark 0/1 to 203.0.113.128/28 blackhole",
    "ipproto tcp sport 1000-1999 dport 80-80 uidrange 5-6 prohibit priority 200",
    "from all table main suppress_prefixlength 0",
    "from 198.51.100.0/24",
]
LIFETIMES = [
    "2001:db8::101/64",
    "2001:db8::102",
    "2001:db8::103/64 preferred_lft 0",
    "2001:db8::104 preferred_lft forever",
]


def test_addresses_routes_and_rules_are_those_of_keepalived_and_go_again(lan, a, b):
    lan.add_segment("far")
    for host in (a, b):
        lan.plug(host, "eth1", "far", f"198.51.100.{host.number}/24")
        host.ip("route add 203.0.113.80/28 via 192.0.2.250")
    before = {host: network_state(host) for host in (a, b)}
    text = instance(
        a,
        block("virtual_routes", *ROUTES),
        block("virtual_rules", *RULES),
        block("virtual_ipaddress_excluded", *LIFETIMES),
    )
    lan.cut("a")
    old, new = Original(a, text), Imported(b, text)
    await_active(old, new)
    added = await_same(
        lambda: network_state(a) - before[a],
        lambda: network_state(b) - before[b],
        "addresses, routes and rules",
    )
    # keepalived refuses the last route and the last rule. The kernel adds a route to each /128.
    kinds = [line.split()[0] for line in added if "('metric', 256)" not in line]
    assert (kinds.count("route"), kinds.count("rule")) == (len(ROUTES) - 1, len(RULES) - 1)
    assert "via 192.0.2.250" in b.ip("route get 203.0.113.81")
    assert new.router()["warnings"] == []
    new.stop()
    assert network_state(b) == before[b]


@pytest.mark.parametrize(
    "lines, error",
    [
        (block("auth_hmac", "key 1", "hex:5ec2e7", "active_key 1"), "auth_hmac: write each key"),
        (block("authentication", "auth_type AH", "auth_pass 5ec2e7"), "auth_type AH"),
        (block("virtual_routes", "default via 192.0.2.254 table unheard-of"), "this route would"),
        ("keyword_of_the_future", '"keyword_of_the_future" is not a keyword'),
    ],
    ids=["auth_hmac", "AH", "route", "unknown"],
)
def test_what_could_break_the_pair_fails_the_import(tmp_path, lines, error):
    file = tmp_path / "keepalived.conf"
    file.write_text(Original.instance(100, more=lines))
    done = subprocess.run([BINARY, "import", file], capture_output=True, text=True, timeout=30)
    assert done.returncode == 1 and f"error: {error}" in done.stderr
    assert done.stdout.startswith("# INCOMPLETE") and "5ec2e7" not in done.stdout + done.stderr
