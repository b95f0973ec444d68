"""The keys that say how often an Active announces its addresses."""

from helpers import start
from lab.common.wait import wait_for


def announced(capture):
    return [frame.time for frame in capture.frames() if frame.is_gratuitous_arp()]


def await_count(capture, count):
    wait_for(lambda: len(announced(capture)) >= count, f"{count} gratuitous ARPs")
    return announced(capture)


def test_a_takeover_is_announced_in_two_rounds(a, capture):
    daemon = start(a, garp_repeat=4, garp_delay="1s")
    times = await_count(capture, 8)
    assert times[4] - times[0] > 0.9
    sent = daemon.router()["counters"]["adverts_sent"]
    wait_for(lambda: daemon.router()["counters"]["adverts_sent"] > sent + 8, "more time to pass")
    assert len(announced(capture)) == 8


def test_announcements_are_refreshed_only_while_active(a, b, capture):
    daemon = start(a, garp_delay="0s", garp_refresh="100ms", garp_refresh_repeat=2)
    await_count(capture, 11)
    other = start(b, priority=200)
    daemon.wait("backup")

    def from_a():
        return sum(frame.port == "a" and frame.is_gratuitous_arp() for frame in capture.frames())

    before, sent = from_a(), other.router()["counters"]["adverts_sent"]
    wait_for(lambda: other.router()["counters"]["adverts_sent"] > sent + 4, "more time to pass")
    assert from_a() == before


def test_announcements_keep_their_distance(a, capture):
    addresses = [f"192.0.2.{100 + number}/24" for number in range(4)]
    start(a, addresses=addresses, garp_delay="0s", garp_interval="200ms")
    times = await_count(capture, 4)
    assert times[3] - times[0] > 0.5
