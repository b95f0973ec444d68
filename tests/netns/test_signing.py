"""Signed adverts: the format, what a stranger can do, changing keys, and wrong clocks."""

import os
import signal
import socket
import struct
import time
from pathlib import Path

import pytest
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether
from scapy.utils import checksum, rdpcap

from helpers import (
    OUTLASTS_A_RESTART,
    DETECTORS,
    VIP,
    await_adverts,
    await_bfd_packets,
    await_warning,
    configuration,
    holders,
    start,
)
from lab.common.wait import wait_for
from lab.daemons.keys import secret, signing
from lab.traffic.pinger import Pinger
from other_host import pretend
from packets import advert, send
from partial import families, transitions
from signatures import QUICK, Vrrp, has_right_checksum, sign, signed_pair


def vrrp_frames(capture, ports="ab"):
    return [f.data for f in capture.frames() if f.port in ports and Vrrp.of(f.data)]


def await_dropped(daemon, *reasons):
    wait_for(lambda: all(daemon.router()["dropped"][r] for r in reasons), f"drops of {reasons}")


def test_the_second_reading_verifies_keepaliveds_packets():
    if "VRRP_XDP_CAPTURES" not in os.environ:
        pytest.skip("VRRP_XDP_CAPTURES is not set")
    files = list(Path(os.environ["VRRP_XDP_CAPTURES"], "keepalived-hmac").glob("*.pcap"))
    frames = [bytes(p) for file in files for p in rdpcap(str(file)) if Vrrp.of(bytes(p))]
    assert len(files) == 4 and len(frames) > 8
    assert all(Vrrp.of(frame).is_signed_with(7, bytes(range(0x40, 0x60))) for frame in frames)
    assert all(map(has_right_checksum, frames))


@pytest.mark.parametrize(
    "family, keys, types",
    [
        (4, {}, {1, 2, 3}),
        (6, {"detect": "p2p"}, {1, 2, 3}),
        (4, {"version": 2, "advert_interval": "1s", "detect": "none"}, {1, 3}),
        (4, {"peers": ["192.0.2.1", "192.0.2.2"]}, {1, 2, 3}),
        (6, {"peers": ["2001:db8::1", "2001:db8::2"], "detect": "none"}, {1, 3}),
    ],
    ids=["v3", "ipv6", "v2", "unicast", "unicast ipv6"],
)
def test_every_packet_of_ours_verifies(lan, a, b, client, capture, family, keys, types):
    active, backup = signed_pair(lan, a, b, family, **keys)
    await_adverts(backup, 2)
    assert active.stop() == 0
    assert backup.wait("active")["last_transition"]["reason"] == "active-resigned"
    assert client.reaches(VIP[family]) and backup.warnings() == []

    for port in "ab":
        packets = [Vrrp.of(frame) for frame in vrrp_frames(capture, port)]
        assert all(packet.is_signed_with(1, secret(1)) for packet in packets)
        stamps = [packet.stamp for packet in packets]
        assert stamps == sorted(set(stamps)) and abs((stamps[-1] >> 32) - time.time()) < 60
    assert all(map(has_right_checksum, vrrp_frames(capture)))
    assert {Vrrp.of(frame).payload[0] & 0x0F for frame in vrrp_frames(capture)} == types


@families
def test_a_peer_that_signs_as_keepalived_does_is_obeyed_while_its_clock_is_right(lan, a, b, family):
    daemon = start(b, family, auth=signing(lan.directory), detect="none")
    daemon.wait("active")
    send(a, sign(advert(a, 200, family), 1, secret(1), seconds_ahead=-60))
    await_warning(daemon, "the two clocks must be set right")
    assert daemon.router()["state"] == "active"

    send(a, sign(advert(a, 200, family, interval=1000), 1, secret(1)))

    daemon.wait("backup", active_address=a.source(family))


@families
def test_unsigned_and_wrongly_signed_adverts_move_nothing(lan, a, b, client, family):
    daemons = signed_pair(lan, a, b, family)
    before = transitions(*daemons)
    for plain in (advert(client, 254, family), advert(a, 0, family), advert(b, 254, family)):
        forged = [bytes(plain), sign(plain, 1, secret(2)), sign(plain, 2, secret(1))]
        send(client, *(frame[:6] + bytes(advert(client, 1))[6:12] + frame[12:] for frame in forged))
    for daemon in daemons:
        await_dropped(daemon, "not_signed", "bad_signature", "unknown_key")
    await_adverts(daemons[1], 4)
    assert transitions(*daemons) == before and holders(VIP[family], a, b) == ["a"]
    assert any("discarded an advert" in warning for warning in daemons[0].warnings())


@pytest.mark.parametrize("anti_replay", ["time", "monotonic"])
def test_an_old_capture_moves_nothing_even_on_a_daemon_that_has_just_started(
    lan, a, b, client, capture, anti_replay
):
    """The capture has a better router's adverts, its peer messages and its resignation."""
    auth = signing(lan.directory, anti_replay=anti_replay, time_window="300s")
    active, backup = signed_pair(lan, a, b, auth=auth)
    active.stop()
    backup.wait("active")
    recorded = [f.data for f in capture.frames() if f.port == "a" and not f.is_gratuitous_arp()]

    for has_restarted in (False, True):
        if has_restarted:
            backup.restart(signal.SIGTERM)
        before = backup.wait("active")["transitions"]
        for frame in recorded * 2:
            send(client, frame)
            time.sleep(0.02)
        await_dropped(backup, "unproven" if has_restarted else "replayed")
        assert (backup.router()["state"], backup.router()["transitions"]) == ("active", before)


@pytest.mark.parametrize("detect", DETECTORS)
def test_turning_signing_on_and_rotating_the_key_lose_no_ping(lan, a, b, client, detect):
    daemons = signed_pair(lan, a, b, detect=detect, auth=False)
    before = transitions(*daemons)
    pinger = Pinger(client, VIP[4], "5ms", "120s")
    steps = [
        signing(lan.directory, 1, mode="receive-only"),
        signing(lan.directory, 1, mode="permissive"),
        signing(lan.directory, 1),
        signing(lan.directory, 1, 2),
        signing(lan.directory, 2, 1),
        signing(lan.directory, 2),
    ]
    for auth in steps:
        for daemon, priority in zip(daemons, (250, 100)):
            daemon.reload(configuration(priority=priority, detect=detect, auth=auth, **QUICK))
            await_bfd_packets(daemons[1], 25)  # Longer than the detection time.
            assert daemons[1].router()["protected"]
    assert pinger.stop().lost == 0 and transitions(*daemons) == before
    assert [daemon.warnings() for daemon in daemons] == [[], []]
    assert daemons[1].router()["auth"] == {
        "mode": "enforce",
        "active_key": 2,
        "key_ids": [2],
        "bfd": True,
    }
    lan.cut("a")
    assert daemons[1].wait("active")["last_transition"]["reason"] == "bfd-timeout"


def test_clocks_that_differ_and_step_leave_one_active(lan, a, b):
    clocks = [pretend(a, "clock", "86400"), pretend(b, "clock", "-3600")]
    active, backup = signed_pair(lan, a, b, **OUTLASTS_A_RESTART)
    before = transitions(active, backup)
    for clock, seconds in ((0, -86400), (1, 500000), (0, 900000), (1, 0), (0, 0)):
        clocks[clock].write_text(str(seconds))
        await_adverts(backup, 4)
    clocks[0].write_text("-1000")
    active.restart(signal.SIGUSR2)  # Its stamps now start below those that b has seen.
    await_adverts(backup, 4)
    assert transitions(active, backup) == before and holders(VIP[4], a, b) == ["a"]
    assert active.stop() == 0
    assert backup.wait("active")["last_transition"]["reason"] == "active-resigned"


def test_a_host_with_no_key_stays_backup_and_says_what_is_wrong(lan, a, b):
    start(a, priority=250, auth=signing(lan.directory), detect="none").wait("active")
    backup = start(b, detect="none")
    await_warning(backup, "give this host the key")
    await_adverts(backup, 5)
    assert holders(VIP[4], a, b) == ["a"]


def test_adverts_that_are_relayed_in_arp_are_signed_too(lan, a, b):
    active, backup = signed_pair(lan, a, b)
    lan.block("meta l4proto vrrp")
    await_warning(backup, "relayed in ARP frames")
    await_adverts(backup, 5)
    assert holders(VIP[4], a, b) == ["a"] and backup.router()["state"] == "backup"


def test_each_answer_to_a_strangers_challenges_asks_in_return(lan, a, b, capture):
    """The peer may read the last answer first, and then discards the others as old."""
    start(a, auth=signing(lan.directory), detect="none").wait("active")

    def challenge(nonce):
        body = socket.inet_aton(a.ipv4) + struct.pack("!QQ8x", nonce, 0)
        pseudo = socket.inet_aton(b.ipv4) + bytes([224, 0, 0, 18, 0, 112, 0, 8 + len(body)])
        header = bytes([0x33, 51, 1, 1, 0, 1])
        message = header + struct.pack("!H", checksum(pseudo + header + body)) + body
        frame = Ether(src=b.mac, dst="01:00:5e:00:00:12")
        frame /= IP(src=b.ipv4, dst="224.0.0.18", ttl=255, proto=112) / message
        return Ether(sign(frame, 1, secret(1), seconds_ahead=3600 + nonce, run=0x8001))

    def answers():
        sent = (Vrrp.of(frame).payload for frame in vrrp_frames(capture, "a"))
        found = [struct.unpack_from("!QQ", message, 12) for message in sent if message[0] == 0x33]
        return found if len(found) >= 3 else None

    send(b, *map(challenge, (1, 2, 3)))
    questions, echoes = zip(*wait_for(answers, "three answers"))
    assert echoes == (1, 2, 3) and all(questions)
