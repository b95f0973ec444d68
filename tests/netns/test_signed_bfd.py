"""Meticulous Keyed SHA1 in the kernel."""

import signal

import pytest
from scapy.layers.inet import UDP
from scapy.layers.l2 import Ether

from helpers import DETECTORS, await_adverts, await_bfd_packets, holders, start
from lab.common.wait import wait_for
from lab.daemons.bird import Bird
from lab.daemons.keys import private_file, secret, signing
from lab.daemons.vrrp_xdp import table
from lab.topology.lan import VIP4
from lab.traffic.load import flood
from packets import is_bfd, is_probe, is_reply, sent_by
from partial import families, transitions
from signatures import Vrrp, bfd_key, bfd_sequence, signed_pair

detectors = pytest.mark.parametrize("detect", DETECTORS)


def is_any_bfd(packet):
    return is_bfd(packet) or is_probe(packet) or is_reply(packet)


def numbers_from(capture, port, wanted=is_any_bfd):
    return [bfd_sequence(p, 1, bfd_key(secret(1))) for p in sent_by(capture, port, wanted)]


def assert_cut_is_noticed(lan, backup):
    lan.cut("a")
    assert backup.wait("active", timeout=5)["last_transition"]["reason"] == "bfd-timeout"


@detectors
@pytest.mark.parametrize("family, attach", [(4, "tc"), (6, "tc"), (4, "xdp"), (6, "xdp")])
def test_every_packet_verifies_and_a_cut_is_noticed(lan, a, b, capture, detect, family, attach):
    _, backup = signed_pair(lan, a, b, family, f'attach = "{attach}"', detect=detect)
    await_bfd_packets(backup, 20)
    numbers = numbers_from(capture, "a") + numbers_from(capture, "b")
    assert len(numbers) >= 20 and None not in numbers
    assert set(numbers_from(capture, "a", is_reply)) <= set(numbers_from(capture, "b", is_probe))
    assert backup.status()["kernel"]["bad_authentication"] == 0
    assert_cut_is_noticed(lan, backup)


@detectors
def test_sequence_numbers_survive_a_restart_and_a_crash(lan, a, b, capture, detect):
    daemons = signed_pair(lan, a, b, detect=detect, advert_interval="1s")
    before = transitions(*daemons)
    for how in (signal.SIGUSR2, signal.SIGKILL):
        for daemon in daemons:
            daemon.restart(how)
            await_bfd_packets(daemons[1], 20)
    assert transitions(*daemons) == before and daemons[1].router()["protected"]
    numbers = numbers_from(capture, "b" if detect == "sbfd" else "a")
    assert None not in numbers
    assert sorted((n - numbers[0]) % 2**32 for n in numbers) == list(range(len(numbers)))
    assert_cut_is_noticed(lan, daemons[1])


@detectors
def test_different_bfd_keys_leave_plain_vrrp_and_a_warning(lan, a, b, detect):
    auth = signing(lan.directory)
    start(a, priority=250, detect=detect, auth=auth).wait("active")
    auth["keys"][0]["bfd_file"] = private_file(b.directory / "bfd.key", "another")
    backup = start(b, detect=detect, auth=auth)
    wait_for(lambda: any("BFD" in w for w in backup.router()["warnings"]), "a warning", timeout=20)
    assert not backup.router()["protected"] and holders(VIP4, a, b) == ["a"]


@families
def test_a_bfd_check_comes_up_with_bird_only_with_its_password(lan, a, b, family):
    own, peer = (b.ipv4, a.ipv4) if family == 4 else (b.ipv6, a.ipv6)
    bird = Bird(a, {own: ""}, 100, password="BIRD's password")
    key = private_file(b.directory / "bfd.key", "not BIRD's password")
    auth = {"keys": [{"id": 1, "bfd_file": key}]}
    check = table("check", name="uplink", bfd=peer, interface="eth0", auth=auth)
    daemon = start(b, top=check, checks=["uplink"])
    wait_for(lambda: daemon.status()["kernel"]["bad_authentication"] > 0, "a wrong digest")
    assert "Up" not in bird.sessions()

    private_file(key, "BIRD's password")
    daemon.cli("reload")

    daemon.wait("active", timeout=20)
    await_bfd_packets(daemon, 10)
    assert "Up" in bird.sessions()
    lan.cut("a")
    daemon.wait("fault", timeout=3)


def test_the_p2p_detector_comes_up_with_bird(lan, a, b):
    bird = Bird(a, {b.ipv4: ""}, 100, password="shared")
    auth = signing(lan.directory)
    auth["keys"][0]["bfd_file"] = private_file(b.directory / "bfd.key", "shared")
    ours = start(b, detect="p2p", p2p_peers=[{"address": a.ipv4, "priority": 1}], auth=auth)
    ours.wait("active", protected=True, timeout=20)
    wait_for(lambda: "Up" in bird.sessions(), "BIRD's session")


def forgeries_of(frame):
    """A packet that says AdminDown, with numbers that are next, soon due, and far ahead."""
    packet = Ether(frame)
    data = bytes(packet[UDP].payload)
    for ahead in (*range(1, 2000, 40), 60_000, 2**30):
        number = (int.from_bytes(data[28:32]) + ahead) % 2**32
        packet[UDP].remove_payload()
        packet[UDP].chksum = None
        state = bytes([data[1] & 0x3F])
        yield bytes(packet / (data[:1] + state + data[2:28] + number.to_bytes(4) + data[32:]))


@pytest.mark.alone
@detectors
def test_a_flood_of_forgeries_and_replays_causes_no_failover_and_hides_none(
    lan, a, b, client, capture, detect
):
    daemons = _, backup = signed_pair(lan, a, b, detect=detect)
    await_adverts(backup, 2)
    before = transitions(*daemons)
    bfd = [[bytes(p) for p in sent_by(capture, port, is_any_bfd)] for port in "ab"]
    adverts = [f.data for f in capture.frames() if Vrrp.of(f.data)]
    capture.close()
    frames = [*bfd[0], *bfd[1], *adverts, *(frame[:-1] + b"!" for frame in adverts)]
    frames += [forged for sent in bfd if sent for forged in forgeries_of(sent[-1])]
    # With its own source MAC, the flood does not also mislead the switch.
    mac = bytes.fromhex(client.mac.replace(":", ""))
    process = flood(client, [frame[:6] + mac + frame[12:] for frame in frames], 30)

    await_bfd_packets(backup, 150)

    assert transitions(*daemons) == before and backup.router()["protected"]
    assert backup.status()["kernel"]["bad_sequence"] > 10_000
    assert_cut_is_noticed(lan, backup)
    assert process.poll() is None and len(backup.log().splitlines()) < 30
