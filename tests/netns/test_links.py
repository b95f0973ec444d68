"""Routers on the kinds of interface, and with the addressing, that hosts really have."""

import contextlib
import fcntl
import os
import select
import signal
import struct
import threading

import pytest

from helpers import VIP, assert_fails_over_by_bfd, await_adverts, await_holders, await_warning
from helpers import configuration, holders, neighbor, restack, second_lan, slow_group, start
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon
from lab.topology.lan import VIP4, VIP6
from lab.traffic.capture import owners
from other_host import pretend
from packets import VMAC4, await_sent, is_advert, is_announcement, is_probe

FAMILIES = pytest.mark.parametrize("family", [4, 6])


@FAMILIES
def test_on_a_macvlan_it_serves_from_the_interfaces_own_mac(lan, a, b, client, family):
    for host in (a, b):
        restack(host, "link add lan0 link eth0 type macvlan mode bridge")
    _, backup = assert_fails_over_by_bfd(lan, a, b, client, family, interface="lan0")
    router = backup.router()
    assert router["virtual_mac"] is None and "macvlan" in router["virtual_mac_reason"]
    assert "lan0 is of type macvlan" in backup.show(router["name"]) and not router["warnings"]


@FAMILIES
def test_on_vxlan_the_backup_reaches_the_address_too(lan, a, b, client, family):
    for host in (a, b, client):
        host.ip(
            "address flush dev eth0 scope global",
            f"address add 198.51.100.{host.number}/24 dev eth0",
            "link add lan0 up type vxlan id 7 group 233.252.0.1 dev eth0 dstport 4789",
            f"address add {host.ipv4}/24 dev lan0",
            f"address add {host.ipv6}/64 dev lan0",
        )
    keys = {"interface": "lan0", "bystanders": [b]}
    assert_fails_over_by_bfd(lan, a, b, client, family, **keys)


@contextlib.contextmanager
def tunnel(a, b):
    """Joins tun0 on both hosts, which like WireGuard has no link layer. The event cuts it."""
    is_cut, has_ended, ends = threading.Event(), threading.Event(), []
    for host in (a, b):
        with host.entered():
            ends.append(os.open("/dev/net/tun", os.O_RDWR))
            fcntl.ioctl(ends[-1], 0x400454CA, struct.pack("16sH22x", b"tun0", 0x1001))  # TUNSETIFF
        host.ip(
            "link set tun0 up",
            f"address add 198.51.100.{host.number}/24 dev tun0",
            f"address add 2001:db8:1::{host.number}/64 dev tun0",
        )

    def relay():
        while not has_ended.is_set():
            for end in select.select(ends, [], [], 0.05)[0]:
                packet = os.read(end, 2000)
                if not is_cut.is_set():
                    os.write(ends[ends.index(end) - 1], packet)

    thread = threading.Thread(target=relay)
    thread.start()
    try:
        yield is_cut
    finally:
        has_ended.set()
        thread.join()
        for end in ends:
            os.close(end)


@pytest.mark.parametrize(
    "family, detect, peers",
    [(4, "sbfd", True), (6, "p2p", True), (6, "sbfd", False), (4, "p2mp", False)],
)
def test_on_an_ip_tunnel_it_fails_over_by_bfd(a, b, family, detect, peers):
    prefix = "198.51.100." if family == 4 else "2001:db8:1::"
    keys = {"interface": "tun0", "detect": detect, "bfd_interval": "100ms", "bfd_multiplier": 5}
    keys |= {"addresses": [f"{prefix}100"], "peers": [f"{prefix}{n}" for n in (1, 2) if peers]}
    with tunnel(a, b) as is_cut:
        start(a, priority=255, advert_interval="1s", **keys)
        backup = start(b, advert_interval="1s", **keys)
        backup.wait("backup", protected=True, warnings=[])
        assert b.reaches(f"{prefix}100")
        is_cut.set()
        assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"
        assert f"{prefix}100" in b.addresses("tun0")


def test_any_device_can_hold_an_address(lan, a, b):
    placed = {"lo": "203.0.113.5", "tun0": "2001:db8:5::5"}
    extra = [{"address": address, "interface": device} for device, address in placed.items()]
    with tunnel(a, b):
        active = start(a, priority=150, extra_addresses=extra)
        active.wait("active", warnings=[])
        backup = start(b, extra_addresses=extra)
        backup.wait("backup", protected=True)
        assert [holders(placed[d], a, b, device=d) for d in placed] == [["a"], ["a"]]
        active.stop()
        backup.wait("active", warnings=[])
        assert [holders(placed[d], a, b, device=d) for d in placed] == [["b"], ["b"]]


@pytest.mark.parametrize("address", ["198.51.100.100", "2001:db8:1::100"])
def test_an_untracked_address_follows_its_link(lan, a, client, capture, address):
    length = 64 if ":" in address else 24
    extra = [{"address": f"{address}/{length}", "interface": "eth1", "track": False}]
    daemon = start(a, extra_addresses=extra)
    daemon.wait("active", warnings=["eth1 does not exist; waiting for it"])
    second_lan(lan, a, client)
    for _ in range(2):
        wait_for(lambda: client.reaches(address), f"{address} to answer")
        a.ip("link set eth1 down")
        assert client.reaches(VIP4)
        announced = daemon.router()["counters"]["announcements"]
        a.ip("link set eth1 up")
        wait_for(lambda: daemon.router()["counters"]["announcements"] > announced, "the news")
    await_sent(capture, "a-eth1", is_announcement)
    assert daemon.wait("active", warnings=[])["transitions"] == 2


@FAMILIES
def test_a_router_that_does_not_track_its_link_serves_elsewhere(lan, a, client, family):
    second_lan(lan, a, client)
    extra = [{"address": "198.51.100.100/24", "interface": "eth1"}]
    a.ip("link set eth0 down")
    daemon = start(a, family, track_link=False, extra_addresses=extra)
    daemon.wait("active", warnings=[])
    for state in ("up", "down", "up"):
        a.ip(f"link set eth0 {state}")
        assert client.reaches("198.51.100.100")
    a.ip(f"address replace {a.ipv6}/64 dev eth0")
    wait_for(lambda: client.reaches(VIP[family]), "its own link's address to answer")
    assert daemon.router()["transitions"] == 2


@pytest.mark.parametrize("detect", ["sbfd", "p2p"])
@pytest.mark.parametrize("gateway", [True, False])
def test_peers_that_share_no_subnet_fail_over_by_bfd(lan, a, b, client, detect, gateway):
    for host, address in ((a, "198.51.100.1"), (b, "203.0.113.2")):
        host.sysctl("ipv4/conf/all/rp_filter", int(gateway))
        host.ip("address flush dev eth0 scope global", f"address add {address}/32 dev eth0")
        if gateway:
            host.ip(f"route add default via {client.ipv4} dev eth0 onlink")
    client.ip("route add default dev eth0")
    assert_fails_over_by_bfd(lan, a, b, client, detect=detect)


@FAMILIES
@pytest.mark.parametrize("unicast", [True, False])
def test_adverts_and_bfd_come_from_a_source_on_lo(lan, a, b, client, capture, family, unicast):
    prefix = "203.0.113." if family == 4 else "2001:db8:9::"
    source = {host: f"{prefix}{host.number}" for host in (a, b)}
    for host, peer in ((a, b), (b, a)):
        via = peer.ipv4 if family == 4 else peer.ipv6
        host.ip(f"address add {source[host]} dev lo", f"route add {source[peer]} via {via}")
    peers = list(source.values()) if unicast else []
    each = {host: {"source": source[host]} for host in source}
    assert_fails_over_by_bfd(lan, a, b, client, family, each=each, peers=peers)
    assert await_sent(capture, "a", is_advert)[0].payload.src == source[a]
    assert await_sent(capture, "b", is_probe)[0].payload.src == source[b]


def test_a_unicast_source_that_the_host_lacks_is_waited_for(a):
    daemon = start(a, source="203.0.113.1", peers=["192.0.2.2"])
    assert "does not have 203.0.113.1" in daemon.wait("fault")["warnings"][0]
    a.ip("address add 203.0.113.1 dev lo")
    daemon.wait("active")


def test_a_port_of_a_bridge_is_a_fault_and_not_a_second_active(a):
    a.ip("link add br0 up type bridge", "link set eth0 master br0")
    assert "belongs to a bridge" in start(a).wait("fault")["warnings"][0]


@pytest.mark.parametrize(
    "family, keys",
    [
        (6, {"link_local_first": False}),
        (4, {"multicast_group": "233.252.0.18"}),
        (6, {"multicast_group": "ff02::db8:0:12", "detect": "p2mp"}),
        (4, {"virtual_mac": "always", "peers": ["192.0.2.1", "192.0.2.2"]}),
        (4, {"advert_mac": "interface", "detect": "p2mp"}),
    ],
    ids=str,
)
def test_keepaliveds_shapes_of_advert_elect_one_active(lan, a, b, client, family, keys):
    if "advert_mac" in keys:
        lan.block(f"ether saddr {VMAC4} ether type ip")
    _, backup = assert_fails_over_by_bfd(lan, a, b, client, family, **keys)
    assert neighbor(client, VIP[family]) == backup.router()["virtual_mac"]


def test_a_router_with_no_addresses_moves_its_extra_ones(lan, a, b, client):
    each = {host: {"family": "ipv4"} for host in (a, b)}
    keys = {"addresses": [], "extra_addresses": [f"{VIP4}/24"]}
    assert_fails_over_by_bfd(lan, a, b, client, each=each, **keys)


@pytest.mark.parametrize("driver, top", [("i40e", ""), ("ice", ""), ("igb", "promiscuous = true")])
def test_a_nic_that_prunes_sources_never_has_the_virtual_mac_in_its_filter(a, b, driver, top):
    for host in (a, b):
        pretend(host, "driver", driver)
    daemons = slow_group([a, b], [250, 100], top=top)
    for host in (a, b):
        assert VMAC4 not in host.run("bridge", "fdb") and "PROMISC" in host.ip("link show eth0")
    daemons[1].stop()
    assert "PROMISC" not in b.ip("link show eth0")


@FAMILIES
def test_a_network_that_drops_the_virtual_mac_ends_with_one_owner_and_a_warning(
    lan, a, b, client, family
):
    lan.block("ether saddr & ff:ff:ff:ff:00:00 == 00:00:5e:00:00:00")
    active = start(a, family, priority=150, advert_interval="500ms")
    active.wait("active")
    backup = start(b, family, advert_interval="500ms")
    await_warning(backup, "needs virtual_mac = false")
    backup.wait("backup", protected=True)
    transitions = backup.router()["transitions"]
    active.restart(signal.SIGUSR2)
    await_warning(active, "needs virtual_mac = false")
    await_adverts(backup, 20)
    assert owners(lan, client, VIP[family]) == ["a"]
    assert backup.router()["transitions"] == transitions


def test_a_one_way_partition_leaves_no_suspicion_of_the_virtual_mac(lan, a, b):
    active = start(a, priority=255)
    backup = start(b)
    backup.wait("backup", protected=True)
    lan.block('iifname "a"')
    await_warning(active, "does not yield")
    lan.unblock()
    backup.wait("backup", protected=True)
    for daemon in (active, backup):
        wait_for(lambda: not daemon.router()["warnings"], "the warnings to end", timeout=20)


def test_a_backup_is_already_in_the_solicited_node_groups(a, b):
    """A socket holds only so many groups, and a switch that snoops on MLD needs every one."""
    extra = [f"2001:db8::1:{n:x}/64" for n in range(1, 2501)]
    start(a, 6, priority=255).wait("active")
    start(b, 6, extra_addresses=extra).wait("backup")
    wanted = {"ff02::1:ff00:100", *(f"ff02::1:ff01:{n:x}" for n in range(1, 2501))}
    wait_for(lambda: wanted <= set(b.ip("maddress show dev eth0").split()), "every group")
    assert not holders(VIP6, b)


def test_an_address_on_lo_joins_no_solicited_node_group(a):
    extra = [{"address": "2001:db8:b::7/128", "interface": "lo"}]
    start(a, 6, extra_addresses=extra).wait("active")
    wait_for(lambda: "2001:db8:b::7" in a.ip("address show dev lo"), "the address")
    assert "ff02::1:ff00:7" not in a.ip("maddress show dev lo")


def test_ipv6_masquerade_works_from_a_virtual_address(lan, a, b, client):
    """b 2001:db8:1::2 === a, whose only global address on eth0 is virtual === client"""
    second_lan(lan, a, b)
    a.ip(f"address del {a.ipv6}/64 dev eth0")
    a.sysctl("ipv6/conf/all/forwarding", 1)
    rule = 'chain out { type nat hook postrouting priority 100; oifname "eth0" masquerade; }'
    a.run("nft", "-f", "-", stdin=f"table ip6 nat {{\n{rule}\n}}\n")
    b.ip("link del eth0", "route add default via 2001:db8:1::1")
    daemon = Daemon(a, configuration(6))
    await_holders(VIP6, [a], ["a"])
    wait_for(lambda: b.reaches(client.ipv6), "a way out")

    daemon.reload(configuration(6, deprecated=True))
    wait_for(lambda: VIP6 in a.ip("address show deprecated"), "the key to take effect")
