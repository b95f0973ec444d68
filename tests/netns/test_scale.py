"""Correctness with many routers and sessions. Their speed is for the benchmark."""

import contextlib
import os
import signal

import pytest

from helpers import DETECTORS, await_adverts
from lab.bench import bfd_sessions
from lab.common.wait import wait_for
from lab.daemons.scale_pair import VrrpXdpScalePair, configuration
from lab.topology.multi_lan import virtual_routers
from lab.traffic.capture import Capture
from lab.traffic.sweeper import ProbedMultiLan

pytestmark = pytest.mark.alone
TIMERS = {"bfd_interval": "100ms"}


def reasons(daemon):
    return {(r["state"], r["last_transition"]["reason"]) for r in daemon.status()["routers"]}


def session_ids(host, name="sessions"):
    return sorted(entry["key"] for entry in host.dump(name))


def start_1000_sessions(a, b, **timing):
    """Returns a's speaker and b's, once every session is Up."""
    near, far = (bfd_sessions.VrrpXdpSpeaker(host, 1000, **timing) for host in (a, b))
    wait_for(lambda: near.up() == 1000, "every session", 30)
    return near, far


def await_fast_rate(host, interval_ms):
    def have_settled():
        watches = (entry["value"] for entry in host.dump("watches"))
        is_fast = (w["peer_interval_us"] == interval_ms * 1000 and w["finals"] for w in watches)
        return sum(map(bool, is_fast)) >= 1000

    wait_for(have_settled, "every session to leave the slow rate", 30)


def test_4000_routers_fail_over_and_back_with_one_owner_for_every_address(lan):
    network = ProbedMultiLan(lan, virtual_routers(10, 200, (4, 6)))
    pair = VrrpXdpScalePair(network, **TIMERS)
    pair.settle()
    assert len(session_ids(network.b)) == len(session_ids(network.a, "reflectors")) == 20
    for forwarding in (True, False):
        assert len(network.cut_and_time_recovery(forwarding)) == 4000
        wait_for(lambda: len(network.held_by(network.b)) == 4000, "b to hold every address")
        assert reasons(pair.backup) == {("active", "bfd-timeout")}
        lan.heal(*network.ports(network.a))
        pair.settle()
    assert pair.active.stop(timeout=120) == 0 and not network.held_by(network.a)
    wait_for(lambda: len(network.held_by(network.b)) == 4000, "b to hold every address")


def test_every_router_of_a_crowd_announces_its_address(lan):
    network = ProbedMultiLan(lan, virtual_routers(1, 255, (4,)))
    pair = VrrpXdpScalePair(network, **TIMERS)
    pair.settle()
    lan.cut(*network.ports(network.a))
    pair.backup.wait("active")

    def has_caught_up():
        counted = [router["counters"] for router in pair.backup.status()["routers"]]
        return all(c["announcements"] > 0 for c in counted)

    wait_for(has_caught_up, "every router to have announced")


@pytest.mark.parametrize("detect", DETECTORS)
def test_sharing_survives_routers_coming_and_going(lan, detect):
    routers = virtual_routers(2, 100, (4, 6))
    network = ProbedMultiLan(lan, routers)
    pair = VrrpXdpScalePair(network, detect=detect, **TIMERS)
    pair.settle()
    shared = session_ids(network.b)
    assert len(shared) == 4
    survivors = [router for router in routers if router.vrid % 10 == 5]

    def counts():
        listed = pair.backup.status()["routers"]
        return [r["transitions"] for r in listed if r["vrid"] % 10 == 5]

    before = counts()
    for wanted in (survivors, routers):
        daemons = ((pair.backup, 100), (pair.active, 150))
        for daemon, priority in daemons if wanted is survivors else reversed(daemons):
            daemon.reload(configuration(wanted, priority=priority, **pair.keys))
        network.routers = wanted
        pair.settle()
        await_adverts(pair.backup, 1)
        assert session_ids(network.b) == shared and counts() == before
    lan.cut(*network.ports(network.a))
    pair.backup.wait("active")
    assert reasons(pair.backup) == {("active", "bfd-timeout")}


def test_of_1000_sessions_only_the_one_whose_peer_falls_silent_goes_down(lan):
    a, b = bfd_sessions.connect(lan, 1000)
    near, _ = start_1000_sessions(a, b, interval_ms=300)
    silent = bfd_sessions.address(2, 700)
    b.ip(f"address del {silent}/64 dev eth0")

    def failing():
        return [c["name"] for c in near.daemon.status()["checks"] if c["state"] != "passing"]

    assert wait_for(failing, "a session to fail") == [silent]


def test_1000_late_sessions_do_not_all_confirm_their_silence(lan, a, b):
    """Eight Polls for each would finish off a host that is merely overloaded."""
    bfd_sessions.add_endpoints(a, b, 1000)
    near, _ = start_1000_sessions(a, b, interval_ms=300)
    await_fast_rate(a, 300)
    with contextlib.closing(Capture(lan, "a")) as capture:
        lan.cut("b")
        wait_for(lambda: near.up() == 0, "every session to fail")
        sent = [frame.data for frame in capture.frames() if not frame.is_for_host]
    bfd = [data[62:] for data in sent if data[56:58] == (3784).to_bytes(2)]
    up_with_poll = 0xE0
    assert 200 < sum(packet[1] == up_with_poll for packet in bfd) < 4000


def test_an_overloaded_pacer_slows_down_and_drops_nothing(lan):
    """No core can send and receive a million packets a second. Each session may wait 0.25 s."""
    a, b = bfd_sessions.connect(lan, 1000)
    speakers = start_1000_sessions(a, b, interval_ms=300, multiplier=250)
    # If each pacer filled a core, a machine with two would have none left for the daemons.
    for host in (a, b):
        bfd_sessions.move_pacer(host, max(os.sched_getaffinity(0)))
    for daemon in (speaker.daemon for speaker in speakers):
        daemon.config_file.write_text(daemon.config_file.read_text().replace('"300ms"', '"1ms"'))
        daemon.process.send_signal(signal.SIGHUP)
    # Two pacers feed their core's queue as fast as it drains, so the Finals that answer the change
    # of rate can overflow it. Only what follows them is counted.
    await_fast_rate(a, 1)

    def counted(name):
        return sum(cpu["value"][name] for cpu in a.dump("counters")[0]["values"])

    sent, unsent = counted("packets_sent"), counted("packets_unsent")
    wait_for(lambda: counted("packets_sent") > sent + 400_000, "400 packets of each session", 60)
    assert counted("packets_unsent") - unsent < (counted("packets_sent") - sent) / 100
