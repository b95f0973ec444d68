"""Our S-BFD, on b, with FRR's on a. FRR has it only over IPv6, and only with global addresses."""

import json

import pytest
from scapy.layers.inet6 import IPv6, in6_chksum

from helpers import await_bfd_packets, start
from lab.common.wait import wait_for
from lab.daemons.frr import Frr
from packets import advert, send

DISCRIMINATOR = 456


@pytest.fixture(autouse=True)
def frr_has_sbfd():
    if Frr.version() < (10, 3):
        pytest.skip("FRR has S-BFD since 10.3, and this is {}.{}".format(*Frr.version()))


def advert_from_global_address(host, peer):
    """FRR's VRRP does not advertise a discriminator, so scapy speaks for it."""
    packet = advert(host, 200, 6, interval=1000, discriminator=DISCRIMINATOR)
    message = bytes(packet[IPv6].payload)
    packet.dst, packet[IPv6].src, packet[IPv6].dst = peer.mac, host.ipv6, peer.ipv6
    packet[IPv6].remove_payload()
    total = in6_chksum(112, packet[IPv6], message[:6] + b"\0\0" + message[8:])
    return packet / (message[:6] + total.to_bytes(2) + message[8:])


def test_frrs_initiator_follows_our_reflector(lan, a, b):
    ours = start(b, 6, peers=[a.ipv6])
    ours.wait("active")
    (reflector,) = [entry["key"] for entry in b.dump("reflectors")]
    frr = Frr(
        a,
        "bfdd",
        f"bfd\n peer {b.ipv6} bfd-mode sbfd-init bfd-name lab multihop local-address {a.ipv6}"
        f" remote-discr {reflector}\n  transmit-interval 100\n  detect-multiplier 10\n",
    )

    def state():
        return [peer["status"] for peer in json.loads(frr.ask("show bfd peers json"))]

    wait_for(lambda: ours.status()["kernel"]["reflected"] >= 20, "20 probes", timeout=30)
    assert state() == ["up"]

    ours.stop()

    wait_for(lambda: state() == ["down"], "FRR to miss the reflector")


def test_our_initiator_follows_frrs_reflector(lan, a, b):
    config = f"bfd\n sbfd reflector source-address {a.ipv6} discriminator {DISCRIMINATOR}\n"
    frr = Frr(a, "bfdd", config)
    ours = start(b, 6, peers=[a.ipv6], advert_interval="10s", bfd_interval="100ms")
    send(a, advert_from_global_address(a, b))
    ours.wait("backup", timeout=20, protected=True)
    await_bfd_packets(ours, 20)
    assert ours.router()["transitions"] == 1

    frr.process.kill()

    assert ours.wait("active")["last_transition"]["reason"] == "bfd-timeout"
