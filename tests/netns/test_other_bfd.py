"""Our single-hop BFD, on b, with other implementations on a."""

import itertools
import time

import pytest

from helpers import await_adverts, await_bfd_packets, start
from lab.common.wait import wait_for
from lab.daemons.bird import Bird
from lab.daemons.frr import Frr
from lab.daemons.keepalived import Keepalived
from packets import DOWN, UP, await_sent, bfd_of, is_bfd, sent_by

KEEPALIVED_BFD = "bfd_instance lab {{\nneighbor_ip {}\nmin_rx 100\nmin_tx 100\nmultiplier 3\n}}\n"
FRR_BFD = "bfd\n peer {} interface eth0\n  receive-interval 100\n  transmit-interval 100\n"
FINAL = "udp dport 3784 @th,75,1 1"


def start_active_with_bfd(host, peer, name, family=4):
    """keepalived, with 1 s adverts, and the BFD daemon of this name."""
    config = Keepalived.instance(254, family, "version 3\nadvert_int 1")
    Keepalived(host, config + (KEEPALIVED_BFD.format(peer) if name == "keepalived" else ""))
    if name == "frr":
        return Frr(host, "bfdd", FRR_BFD.format(peer))
    return Bird(host, {peer: ""}, 100) if name == "bird" else None


def start_backup(host, family=4):
    return start(host, family, priority=1, detect="p2p", advert_interval="1s", bfd_interval="50ms")


def start_active_that_lists(host, peer):
    """Its role does not depend on the session."""
    table = [{"address": peer.ipv4, "priority": 1}]
    return start(host, detect="p2p", p2p_peers=table, bfd_interval="50ms")


def states_since(capture, since):
    return {bfd_of(p).sta for port in "ab" for p in sent_by(capture, port, is_bfd, since)}


@pytest.mark.parametrize(
    "name, family", [("bird", 4), ("bird", 6), ("frr", 4), ("frr", 6), ("keepalived", 4)]
)
def test_bfd_stays_up_and_then_drives_a_takeover_from_keepalived(lan, a, b, capture, name, family):
    start_active_with_bfd(a, b.source(family), name, family)
    backup = start_backup(b, family)
    (session,) = backup.wait("backup", timeout=20, protected=True)["bfd"]
    assert (session["interval_us"], session["tx_interval_us"]) == (100_000, 100_000)
    since = time.time()
    await_bfd_packets(backup, 30)
    assert states_since(capture, since) == {UP}

    lan.cut("a")

    router = backup.wait("active", timeout=2)
    assert (router["last_transition"]["reason"], router["transitions"]) == ("bfd-timeout", 2)


def test_the_peer_changes_its_timing_by_poll_and_our_first_finals_are_lost(lan, a, b, capture):
    bird = Bird(a, {b.ipv4: ""}, 50)
    ours = start_active_that_lists(b, a)
    ours.wait("active", protected=True)
    since = time.time()

    for interval_ms, multiplier in ((2000, 3), (50, 3), (50, 7)):
        lan.unblock()
        lan.block_first(3, f'iifname "b" {FINAL}')
        bird.retime(interval_ms, multiplier)

        def in_force():
            (session,) = ours.router()["bfd"]
            timing = session["interval_us"], session["tx_interval_us"], session["multiplier"]
            return timing == (interval_ms * 1000, interval_ms * 1000, multiplier)

        wait_for(in_force, f"{interval_ms} ms x {multiplier}", timeout=20)
        await_bfd_packets(ours, 5)

    assert states_since(capture, since) == {UP}
    flags = [bfd_of(packet).flags for packet in sent_by(capture, "b", is_bfd, since)]
    assert sum("F" in each for each in flags) >= 8
    assert not any("P" in each and "F" in each for each in flags)


def test_while_not_up_we_send_at_most_one_packet_a_second(a, b, capture):
    start_active_that_lists(b, a)
    packets = await_sent(capture, "b", is_bfd, 4)
    assert min(later.time - sooner.time for sooner, later in itertools.pairwise(packets)) > 0.98
    assert all(bfd_of(p).sta == DOWN and bfd_of(p).min_tx_interval >= 10**6 for p in packets)


def test_a_peer_that_insists_on_port_and_ttl_restarts_and_the_session_returns(lan, a, b):
    lan.block('iifname "b" udp dport 3784 udp sport < 49152')
    lan.block('iifname "b" udp dport 3784 ip ttl != 255')
    ours = start_active_that_lists(b, a)
    discriminators = set()

    for _ in range(2):
        bird = Bird(a, {b.ipv4: ""}, 50)
        discriminators.add(ours.wait("active", protected=True)["bfd"][0]["remote"]["discriminator"])
        bird.process.kill()
        bird.process.wait()
        ours.wait("active", protected=False)

    assert len(discriminators) == 2


def test_bfd_is_turned_off_on_the_active(a, b):
    start_active_with_bfd(a, b.ipv4, "frr")
    backup = start_backup(b)
    transitions = backup.wait("backup", timeout=20, protected=True)["transitions"]

    commands = ["configure", "bfd", f"peer {b.ipv4} interface eth0", "shutdown"]
    a.run("vtysh", "--vty_socket", a.directory, *(f"--command={c}" for c in commands))

    backup.wait("backup", protected=False)
    await_adverts(backup, 2)
    assert backup.router()["transitions"] == transitions
