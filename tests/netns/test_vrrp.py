"""RFC 9568: what goes on the wire, what is refused, and who is elected."""

import socket
import subprocess
import time

import pytest
from scapy.layers.inet import IP, IPOption_Router_Alert
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6NDOptDstLLAddr, IPv6
from scapy.layers.inet6 import IPv6ExtHdrDestOpt, IPv6ExtHdrFragment
from scapy.layers.l2 import ARP, Ether
from scapy.layers.vrrp import VRRPv3
from scapy.utils import wrpcap

from helpers import VIP, await_adverts, await_holders, holders, neighbor, start
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import epoch_seconds
from lab.topology.lan import VIP4, VIP6
from packets import VIRTUAL_LINK_LOCAL, VMAC4, VMAC6, advert, await_sent, is_advert
from packets import is_announcement, send, sent_by


def tshark(packets, file, fields, *options):
    wrpcap(str(file), packets)
    command = ["tshark", "-n", "-r", file, "-T", "fields", *options]
    command += [word for field in fields for word in ("-e", field)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.split("\t") for line in output.splitlines()]


def test_a_slow_takeover_of_few_addresses_is_not_hurried(a, capture):
    start(a, routes=[{"to": f"203.0.113.{n}/32", "via": "192.0.2.254"} for n in range(250)])
    first = await_sent(capture, "a", is_advert, 1)[0]
    assert first[VRRPv3].type == 2  # Which a hurried router leaves for later.


def test_ipv4_adverts_as_tshark_reads_them(lan, a, capture):
    daemon = start(a, priority=150, addresses=[f"{VIP4}/24", "192.0.2.101"])
    adverts = await_sent(capture, "a", is_advert, 2)[:2]
    fields = [
        "eth.src",
        "eth.dst",
        "ip.src",
        "ip.dst",
        "ip.ttl",
        "vrrp.version",
        "vrrp.virt_rtr_id",
        "vrrp.prio",
        "vrrp.short_adver_int",
        "vrrp.ip_addr",
        "vrrp.checksum.status",
        "vrrp.type",
    ]
    common = [
        VMAC4,
        "01:00:5e:00:00:12",
        a.ipv4,
        "224.0.0.18",
        "255",
        "3",
        "51",
        "150",
        "20",
        f"{VIP4},192.0.2.101",
        "1",
    ]
    assert tshark(adverts, lan.directory / "x.pcap", fields) == [common + ["2"], common + ["1"]]
    assert [packet[IP].len for packet in adverts] == [20 + 8 + 8 + 4, 20 + 8 + 8]
    assert daemon.router()["active_address"] == a.ipv4


def test_ipv6_adverts_as_tshark_reads_them(lan, a, capture):
    start(a, 6, detect="none")
    adverts = await_sent(capture, "a", is_advert, 2)[:2]
    fields = [
        "eth.src",
        "eth.dst",
        "ipv6.src",
        "ipv6.dst",
        "ipv6.hlim",
        "vrrp.type",
        "vrrp.ipv6_addr",
        "vrrp.checksum.status",
    ]
    assert tshark(adverts, lan.directory / "x.pcap", fields) == 2 * [
        [
            VMAC6,
            "33:33:00:00:00:12",
            a.link_local,
            "ff02::12",
            "255",
            "1",
            f"{VIRTUAL_LINK_LOCAL},{VIP6}",
            "1",
        ]
    ]


def test_strict_sends_only_type_2_with_the_rfc_checksum(lan, a, capture):
    start(a, strict=True)
    adverts = await_sent(capture, "a", is_advert, 3)[:3]
    read = tshark(
        adverts,
        lan.directory / "x.pcap",
        ["vrrp.type", "vrrp.checksum.status"],
        "-o",
        "vrrp.v3_checksum_as_in_v2:TRUE",
    )
    assert read == 3 * [["2", "1"]]


def test_gratuitous_arp_is_repeated_at_a_pace(a, capture):
    start(a)
    packets = await_sent(capture, "a", is_announcement, 3)
    for packet in packets:
        arp = packet[ARP]
        assert (packet.src, packet.dst) == (VMAC4, "ff:ff:ff:ff:ff:ff")
        assert (arp.hwsrc, arp.psrc, arp.hwdst) == (VMAC4, VIP4, VMAC4)
    assert packets[2].time - packets[0].time > 0.4


def test_repeats_correct_a_client_that_missed_the_first_announcement(lan, a, client):
    client.ip(f"neighbor add {VIP4} lladdr 02:00:00:00:00:99 dev eth0 nud stale")
    lan.block("ether type arp")
    start(a, virtual_mac=False).wait("active")
    lan.unblock()
    wait_for(lambda: neighbor(client, VIP4) == a.mac, "a repeat to reach the client")


def test_ipv6_addresses_are_announced_and_never_tentative(a, capture):
    a.sysctl("ipv6/conf/eth0/accept_dad", 1)
    start(a, 6).wait("active")
    assert "tentative" not in a.ip("address show dev eth0")
    packets = await_sent(capture, "a", is_announcement, 2)
    assert {packet[ICMPv6ND_NA].tgt for packet in packets} == {VIRTUAL_LINK_LOCAL, VIP6}
    for packet in packets:
        na = packet[ICMPv6ND_NA]
        assert (na.R, na.S, na.O, packet[ICMPv6NDOptDstLLAddr].lladdr) == (1, 0, 1, VMAC6)


@pytest.mark.parametrize("length, rp_filter, arp_ignore", [(24, 1, 0), (32, 1, 2), (32, 2, 1)])
def test_each_address_gets_one_arp_reply(a, b, client, capture, length, rp_filter, arp_ignore):
    for host, priority in ((a, 150), (b, 100)):
        host.sysctl("ipv4/conf/all/rp_filter", rp_filter)
        host.sysctl("ipv4/conf/all/arp_ignore", arp_ignore)
        daemon = start(host, priority=priority, addresses=[f"{VIP4}/{length}"], detect="none")
    daemon.wait("backup", active_address=a.ipv4)

    assert client.reaches(VIP4) and client.reaches(a.ipv4)

    def is_arp_reply(packet):
        return ARP in packet and packet[ARP].op == 2

    replies = [(p.src, p[ARP].psrc, p[ARP].hwsrc) for p in sent_by(capture, "a", is_arp_reply)]
    assert replies == [(a.mac, VIP4, VMAC4), (a.mac, a.ipv4, a.mac)]
    assert sent_by(capture, "b", is_arp_reply) == []
    assert neighbor(client, VIP4) == VMAC4  # a's own request for the client did not undo it.


@pytest.mark.parametrize("family", [4, 6])
def test_tcp_reaches_the_virtual_address(a, client, family):
    start(a, family).wait("active")
    with a.entered():
        server = socket.create_server(("", 8080), family=socket.AF_INET6, dualstack_ipv6=True)
    with server, client.entered(), socket.create_connection((VIP[family], 8080), 5) as outgoing:
        with server.accept()[0] as incoming:
            outgoing.sendall(b"hello")
            assert incoming.recv(5) == b"hello"


def test_a_bridge_can_be_the_interface(a, client):
    a.ip(
        "address flush dev eth0",
        "link add br0 up type bridge",
        "link set eth0 master br0",
        f"address add {a.ipv4}/24 dev br0",
    )
    daemon = start(a, top='attach = "xdp"', interface="br0")
    daemon.wait("active")
    assert client.reaches(VIP4)
    assert neighbor(client, VIP4) == VMAC4
    assert daemon.status()["interfaces"][0]["attach_reason"] == "the driver has no native XDP"


@pytest.mark.parametrize("accept", [True, False])
@pytest.mark.parametrize("family", [4, 6])
def test_the_active_forwards_whether_or_not_it_accepts(lan, a, b, client, family, accept):
    """Each router has a network of its own behind it, with the same server address."""
    near, far, length = {
        4: ("198.51.100.1", "198.51.100.9", 24),
        6: ("2001:db8:1::1", "2001:db8:1::9", 64),
    }[family]
    for router, priority in ((a, 150), (b, 100)):
        server = lan.host(f"behind-{router.name}", 20 + router.number, plugged=False)
        lan.add_segment(f"net-{router.name}")
        lan.plug(router, "eth1", f"net-{router.name}", f"{near}/{length}")
        lan.plug(server, "eth0", f"net-{router.name}", f"{far}/{length}")
        server.ip(f"route add default via {near}")
        router.sysctl(f"ipv{family}/conf/all/forwarding", 1)
        backup = start(router, family, priority=priority, accept=accept)
    backup.wait("backup", protected=True)
    gateway = VIP4 if family == 4 else VIRTUAL_LINK_LOCAL
    client.ip(f"route add {far} via {gateway} dev eth0")
    lan.switch.ip("link set dev lan type bridge ageing_time 0")  # b sees every frame too.

    assert client.reaches(far)
    assert neighbor(client, gateway) == (VMAC4 if family == 4 else VMAC6)
    assert backup.status()["kernel"]["gate_closed"] > 0
    assert client.reaches(VIP[family]) == accept
    assert holders(VIP[family], a, b) == (["a"] if accept else [])

    lan.cut("a")
    backup.wait("active")
    assert client.reaches(far)


def test_a_backup_says_nothing_from_the_virtual_mac(a, b, capture):
    start(a, priority=150).wait("active")
    backup = start(b)
    backup.wait("backup", protected=True)
    b.ip("link set eth0 down")
    backup.wait("fault")
    b.ip("link set eth0 up")
    backup.wait("backup", protected=True)
    backup.stop()
    assert sent_by(capture, "b", lambda packet: packet.src == VMAC4 or is_advert(packet)) == []


def test_a_better_router_preempts_after_its_delay(a, b):
    start(b).wait("active")
    began = time.time()
    router = start(a, priority=150, preempt_delay="2s").wait("active")
    assert router["last_transition"]["reason"] == "preempt"
    assert epoch_seconds(router["last_transition"]["time"]) - began > 2
    await_holders(VIP4, [a, b], ["a"])


def test_without_preemption_the_active_stays(a, b):
    start(b).wait("active")
    better = start(a, priority=150, preempt=False)
    await_adverts(better, 20)
    assert (better.router()["transitions"], better.router()["protected"]) == (1, True)


def test_of_two_equal_actives_the_higher_address_stays(lan, a, b):
    lan.cut("a")
    for daemon in (start(a), start(b)):
        daemon.wait("active")
    lan.heal("a")
    await_holders(VIP4, [a, b], ["b"])


@pytest.mark.parametrize("family", [4, 6])
def test_the_owner_takes_its_address_back_and_never_loses_it(lan, a, b, client, family):
    own = a.ipv4 if family == 4 else a.ipv6
    addresses = [f"{own}/24"] if family == 4 else [f"{a.link_local}/64", f"{own}/64"]
    owner = start(a, priority=255, addresses=addresses)
    assert owner.wait("active")["transitions"] == 1
    backup = start(b, addresses=addresses, preempt=False)
    backup.wait("backup", protected=True)
    assert client.reaches(own)
    assert neighbor(client, own) == (VMAC4 if family == 4 else VMAC6)

    lan.cut("a")
    backup.wait("active")
    assert client.reaches(own)

    lan.heal("a")  # The owner's adverts come from an address that b now holds.
    backup.wait("backup", protected=True)
    assert holders(own, a, b) == ["a"]
    owner.stop()
    assert own in a.addresses()


@pytest.mark.parametrize("family", [4, 6])
def test_every_bad_advert_is_counted_and_changes_nothing(a, client, family):
    daemon = start(a, family)
    daemon.wait("active")

    def bad(**fault):
        return advert(client, 254, family, **fault)

    faults = {
        "bad_ttl": bad(ttl=254),
        "bad_version": bad(first_byte=0x21),
        "bad_type": bad(first_byte=0x37),
        "bad_length": bad(count=2),
        "bad_checksum": bytes(bad())[:-1] + b"\x01",
        "oversized": bad(count=1, addresses=[VIP4 if family == 4 else VIRTUAL_LINK_LOCAL] * 30),
        "zero_interval": bad(interval=0),
        "zero_discriminator": bad(discriminator=0),
        "mode_mismatch": bad(first_byte=0x32),
    }
    strays = {"unknown_vrid": bad(vrid=52), "bad_ip_header": bytes(bad())[:-1]}
    if family == 4:
        strays["fragment"] = bad()
        strays["fragment"][IP].flags = "MF"
        strays["ip_options"] = bad()
        strays["ip_options"][IP].options = [IPOption_Router_Alert()]
        faults["no_addresses"] = bad(count=0)
    else:
        for name, header in (
            ("fragment", IPv6ExtHdrFragment),
            ("extension_header", IPv6ExtHdrDestOpt),
        ):
            strays[name] = packet = bad()
            del packet[IPv6].nh
            packet[IPv6].payload = header(nh=112) / bytes(packet[IPv6].payload)
        faults["not_link_local"] = bad(addresses=[VIP6])
    send(client, *(3 * [*strays.values(), *faults.values()]))

    def counted(dropped):
        return {name: count for name, count in dropped.items() if count}

    wait_for(
        lambda: counted(daemon.router()["dropped"]) == dict.fromkeys(faults, 3), "the counters"
    )
    assert counted(daemon.status()["interfaces"][0]["dropped"]) == dict.fromkeys(strays, 3)
    assert daemon.router()["transitions"] == 2
    assert daemon.log().count("discarded an advert") == len(faults)

    send(client, bad(interval=1000))  # Without the fault it is believed.
    daemon.wait("backup")


def test_an_advert_from_scapys_own_codec_is_understood(a, client):
    daemon = start(a)
    daemon.wait("active")
    send(
        client,
        Ether(src=VMAC4, dst="01:00:5e:00:00:12")
        / IP(src=client.ipv4, dst="224.0.0.18", ttl=255)
        / VRRPv3(vrid=51, priority=200, adv=1000, ipcount=1, addrlist=["192.0.2.77"]),
    )
    router = daemon.wait("backup")
    assert router["peers"] == [{"address": client.ipv4, "priority": 200}]
    assert any("192.0.2.77" in warning for warning in router["warnings"])
