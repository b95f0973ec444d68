"""What needs a clock of its own, or a kernel with VLANs, bonds, VRFs and tunnels.

scripts/test-vm runs these. The file's name keeps it out of an ordinary run.
"""

import time
from pathlib import Path

import pytest

from helpers import await_adverts, configuration, holders, neighbor, restack, start
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon
from lab.topology.lan import VIP4, VIP6
from packets import VMAC4, VMAC6, await_sent, is_bfd, is_reply

SLOW = {"advert_interval": "1s", "bfd_interval": "200ms"}  # The guest is emulated.

pytestmark = pytest.mark.skipif(
    "vrrp-xdp-guest" not in Path("/proc/cmdline").read_text(),
    reason="steps the clock, so it runs only in the guest of scripts/test-vm",
)

# How each kind of interface is made from eth0. It is then called lan0.
STACKS = {
    "vlan": ["link add lan0 link eth0 type vlan id 10"],
    "bond": ["link add lan0 type bond mode active-backup", "link set eth0 master lan0"],
    "bridge": ["link add lan0 type bridge", "link set eth0 master lan0"],
    "vrf": ["link add red up type vrf table 10", "link set eth0 master red name lan0"],
    "ipvlan": ["link add lan0 link eth0 type ipvlan mode l2"],
    "vlan on bond": [
        "link add bond0 up type bond mode active-backup",
        "link set eth0 master bond0",
        "link add lan0 link bond0 type vlan id 10",
    ],
}


def stack(host, kind):
    host.ip(
        "address flush dev eth0",
        "link set eth0 down",
        *STACKS[kind],
        *([] if kind == "vrf" else ["link set eth0 up"]),
        "link set lan0 up",
        f"address add {host.ipv4}/24 dev lan0",
        f"address add {host.ipv6}/64 dev lan0",
    )


@pytest.mark.parametrize(
    "kind, unicast", [*((kind, False) for kind in STACKS), ("vrf", True)], ids=str
)
def test_both_families_fail_over_by_bfd_on(lan, a, b, client, kind, unicast):
    for host in (a, b):
        stack(host, kind)
    if kind.startswith("vlan"):
        stack(client, "vlan")

    def start_both(host, priority):
        keys = {"interface": "lan0", "priority": priority, "bfd_multiplier": 5, **SLOW}
        peers = {4: [a.ipv4, b.ipv4], 6: [a.ipv6, b.ipv6]} if unicast else {4: [], 6: []}
        return Daemon(host, "".join(configuration(f, peers=peers[f], **keys) for f in peers))

    def assert_served_by(host):
        for address, virtual_mac in ((VIP4, VMAC4), (VIP6, VMAC6)):
            assert holders(address, host, device="lan0") == [host.name]
            wait_for(lambda: client.reaches(address), f"{address} to answer")
            has_own_mac = unicast or kind == "ipvlan"
            assert neighbor(client, address) == (host.mac if has_own_mac else virtual_mac)

    start_both(a, 255)
    backup = start_both(b, 100)
    backup.wait("backup", timeout=30, protected=True)
    assert_served_by(a)
    assert not {VIP4, VIP6} & set(b.addresses("lan0"))

    lan.cut("a")

    backup.wait("active")
    assert_served_by(b)
    for router in backup.status()["routers"]:
        assert (router["transitions"], router["last_transition"]["reason"]) == (2, "bfd-timeout")


def join_by_wireguard(host, peer, keys):
    key_file = host.directory / "key"
    key_file.write_text(keys[host])
    public = peer.run("wg", "pubkey", stdin=keys[peer]).strip()
    host.ip("link add tun0 type wireguard")
    host.run(
        *f"wg set tun0 listen-port 51820 private-key {key_file} peer {public}".split(),
        *f"endpoint {peer.ipv4}:51820 allowed-ips 198.51.100.0/24".split(),
    )


@pytest.mark.parametrize("kind", ["wireguard", "gre"])
def test_it_fails_over_by_bfd_in_a_tunnel(lan, a, b, kind):
    keys = {host: host.run("wg", "genkey") for host in (a, b)}
    for host, peer in ((a, b), (b, a)):
        if kind == "wireguard":
            join_by_wireguard(host, peer, keys)
        else:
            host.ip(f"link add tun0 type gre local {host.ipv4} remote {peer.ipv4}")
        host.ip("link set tun0 up", f"address add 198.51.100.{host.number}/24 dev tun0")
    keys = {"interface": "tun0", "addresses": ["198.51.100.100"], "bfd_multiplier": 5, **SLOW}
    start(a, priority=255, peers=["198.51.100.2"], **keys)
    backup = start(b, peers=["198.51.100.1"], **keys)
    backup.wait("backup", timeout=30, protected=True)
    assert b.reaches("198.51.100.100")
    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"


def test_status_and_doctor_warn_of_a_bond_that_is_slower_than_bfd(a):
    stack(a, "vlan on bond")
    a.ip("link set bond0 type bond miimon 100")
    daemon = start(a, interface="lan0")
    doctor = a.attempt(BINARY, "doctor", "-c", daemon.config_file, "--pin-dir", a.pin_dir)
    for said in (daemon.show(), doctor.stdout):
        assert "the bond bond0 may take 100ms" in " ".join(said.split())


def test_a_bridge_that_filters_vlans_is_told_of_the_virtual_mac_in_one_vlan(a, client):
    a.ip("link add br0 up type bridge vlan_filtering 1", "link set eth0 master br0")
    for where in ("eth0 vid 10", "br0 vid 10 self", "br0 vid 20 self"):
        a.run("bridge", "vlan", "add", "dev", *where.split())
    restack(a, "link add lan0 link br0 type vlan id 10")
    stack(client, "vlan")
    start(a, interface="lan0", priority=255, **SLOW)
    wait_for(lambda: client.reaches(VIP4), "the address to answer")
    entries = a.run("bridge", "fdb").splitlines()
    (entry,) = [line for line in entries if f"{VMAC4} dev br0 vlan" in line]
    assert "vlan 10 master br0 permanent" in entry


def test_an_egress_map_gives_adverts_and_bfd_their_priority_bits(lan, a, b):
    for host in (a, b):
        stack(host, "vlan")
        host.ip("link set lan0 type vlan egress-qos-map 7:6")
    lan.block("vlan type ip vlan pcp != 6")
    start(a, interface="lan0", priority=255, **SLOW)
    start(b, interface="lan0", **SLOW).wait("backup", timeout=30, protected=True)
    assert not b.reaches(a.ipv4)


def test_an_old_kernel_serves_beside_an_ingress_qdisc_and_bypasses_a_shaper(lan, a, b, client):
    b.run(*"tc qdisc add dev eth0 ingress".split())
    a.run(*"tc qdisc add dev eth0 root tbf rate 8bit burst 1600 limit 100k".split())
    a.ip(f"neighbor replace {b.ipv4} lladdr {b.mac} dev eth0")
    b.ip(f"neighbor replace {a.ipv4} lladdr {a.mac} dev eth0")
    a.attempt("ping", "-c", 2, "-i", "0.01", "-W", 1, "-s", 1400, b.ipv4)  # Now nothing passes.
    start(a, priority=255, **SLOW)
    backup = start(b, **SLOW)
    backup.wait("backup", timeout=30, protected=True)
    assert "no egress hook" in backup.show()
    lan.cut("a")
    backup.wait("active")
    assert client.reaches(VIP4)


def test_a_step_of_the_wall_clock_changes_nothing(a, b):
    active, backup = start(a, priority=255, **SLOW), start(b, **SLOW)
    backup.wait("backup", protected=True)
    for step in (3600, -7200, 3600):
        time.clock_settime(time.CLOCK_REALTIME, time.time() + step)
        await_adverts(backup, 4)
        assert holders(VIP4, a, b) == ["a"] and backup.router()["protected"]
    assert [daemon.router()["transitions"] for daemon in (active, backup)] == [1, 1]


def test_of_two_vlans_with_the_same_vrid_and_peer_only_the_cut_one_moves(lan, a, b):
    daemons = []
    for host, priority in ((a, 255), (b, 100)):
        for vlan in (10, 20):
            host.ip(f"link add v{vlan} link eth0 up type vlan id {vlan}")
        keys = {"addresses": ["fe80::100/64"], "priority": priority, **SLOW}
        config = "".join(configuration(interface=name, **keys) for name in ("v10", "v20", "eth0"))
        daemons.append(Daemon(host, config))
    backup = daemons[1]
    backup.wait("backup", timeout=30, protected=True)
    before = [router["transitions"] for router in backup.status()["routers"]]

    lan.block("vlan id 20")

    wait_for(lambda: backup.router(1)["state"] == "active", "VLAN 20's router to move")
    await_adverts(backup, 4)
    routers = backup.status()["routers"]
    assert routers[1]["last_transition"]["reason"] == "bfd-timeout"
    assert [r["transitions"] - count for r, count in zip(routers, before)] == [0, 1, 0]


@pytest.mark.parametrize("detect, is_ours", [("sbfd", is_reply), ("p2mp", is_bfd)])
def test_frames_follow_a_bond_that_switches_member_and_mac(
    lan, a, b, client, capture, detect, is_ours
):
    second_mac = "02:00:00:00:00:aa"
    lan.plug(a, "eth1", "lan")
    a.ip(
        "address flush dev eth0",
        "link add bond0 type bond mode active-backup fail_over_mac active",
        f"link set eth1 address {second_mac}",
        *(
            f"link set {member} {change}"
            for member in ("eth0", "eth1")
            for change in ("down", "master bond0")
        ),
        "link set bond0 up",
        f"address add {a.ipv4}/24 dev bond0",
    )
    keys = {"detect": detect, "virtual_mac": False, "bfd_multiplier": 10, **SLOW}
    start(a, interface="bond0", priority=255, **keys)
    backup = start(b, **keys)
    backup.wait("backup", protected=True)
    assert client.reaches(VIP4) and neighbor(client, VIP4) == a.mac

    a.ip("link set bond0 type bond active_slave eth1")

    await_sent(capture, "a-eth1", lambda packet: is_ours(packet) and packet.src == second_mac)
    wait_for(lambda: neighbor(client, VIP4) == second_mac, "the client to learn the new MAC")
    await_adverts(backup, 6)
    assert backup.wait("backup", protected=True)["transitions"] == 1
