"""draft-ietf-rtgwg-vrrp-p2mp-bfd on the wire."""

import ipaddress

import pytest
from scapy.contrib.bfd import BFD
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.layers.vrrp import VRRPv3

from helpers import await_bfd_packets, slow_group, start
from lab.common.wait import wait_for
from lab.topology.lan import VIP4
from packets import DOWN, UP, VMAC4, VMAC6, advert, await_sent, bfd_of, is_advert, is_bfd, send
from packets import sent_by


def from_head(host, source, discriminator):
    return (
        Ether(src=host.mac, dst="01:00:5e:00:00:12")
        / IP(src=source, dst="224.0.0.18", ttl=255)
        / UDP(sport=50000, dport=3784)
        / BFD(
            sta=UP,
            flags="DM",
            detect_mult=3,
            my_discriminator=discriminator,
            your_discriminator=0,
            min_tx_interval=500_000,
            min_rx_interval=0,
            echo_rx_interval=0,
        )
    )


@pytest.mark.parametrize("family", [4, 6])
def test_the_head_sends_what_the_draft_says_and_tails_are_silent(a, b, capture, family):
    _, backup = slow_group([a, b], [250, 100], family, detect="p2mp")
    await_bfd_packets(backup, 5)

    packets = sent_by(capture, "a", is_bfd)
    assert [bfd_of(p).sta for p in (packets[0], packets[-1])] == [DOWN, UP]
    packet, bfd = packets[-1], bfd_of(packets[-1])
    assert packet.src == (VMAC4 if family == 4 else VMAC6)
    assert packet.payload.src == a.source(family)
    assert packet.payload.dst == ("224.0.0.18" if family == 4 else "ff02::12")
    assert (packet.ttl if family == 4 else packet.hlim) == 255
    assert packet[UDP].sport >= 49152
    assert bfd.my_discriminator == int(ipaddress.ip_address(a.source(family))) % 2**32
    assert (bfd.flags, bfd.your_discriminator, bfd.min_rx_interval) == ("DM", 0, 0)
    assert {p[VRRPv3].type for p in sent_by(capture, "a", is_advert)} == {1}
    assert not sent_by(capture, "b", is_bfd)


@pytest.mark.parametrize("source", ["192.0.2.1", VIP4])
def test_a_tail_takes_a_foreign_head_from_either_address(a, b, capture, source):
    backup = start(b, detect="p2mp", advert_interval="10s")
    send(a, advert(a, 200, interval=1000))
    backup.wait("backup", active_address=a.ipv4)

    send(a, from_head(a, source, 0xC0000201))

    takeover = backup.wait("active", timeout=5)["last_transition"]
    assert takeover["reason"] == "bfd-timeout" and "500ms x 3" in takeover["detail"]
    assert await_sent(capture, "b", is_bfd)


def test_no_bfd_packet_makes_a_tail(a, b, client):
    _, backup = slow_group([a, b], [250, 100], detect="p2mp")
    send(client, *(from_head(client, f"192.0.2.{n}", 0xC0000200 + n) for n in range(10, 60)))
    wait_for(lambda: backup.status()["kernel"]["unknown_discriminator"] >= 50, "the strangers")
    assert [session["peer"] for session in backup.router()["bfd"]] == [a.ipv4]
