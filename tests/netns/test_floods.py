"""A host on the LAN sends as fast as it can. Each flood stops by itself."""

import re

import pytest

from helpers import DETECTORS, await_adverts, await_bfd_packets, configuration, slow_group
from lab.daemons.vrrp_xdp import Daemon
from lab.traffic.junk import FLOODS
from lab.traffic.load import flood
from packets import advert

pytestmark = pytest.mark.alone


@pytest.mark.parametrize("detect", DETECTORS)
@pytest.mark.parametrize("kind", FLOODS)
def test_a_flood_moves_nothing_and_hides_no_cut(lan, a, b, client, detect, kind):
    daemons = slow_group([a, b], [250, 100], detect=detect, advert_interval="500ms")
    backup = daemons[1]
    before = [daemon.usage() for daemon in daemons]
    tokens = [host.dump("laps")[0]["value"]["generation"] for host in (a, b)]
    floods = [flood(client, FLOODS[kind](client, [a, b]), 30) for _ in range(2)]

    await_bfd_packets(backup, 250)  # Longer than the Active_Down_Interval.

    assert backup.wait("backup", protected=True)["transitions"] == 1
    assert daemons[0].router()["transitions"] == 2
    assert [host.dump("laps")[0]["value"]["generation"] for host in (a, b)] == tokens
    for daemon, usage in zip(daemons, before):
        assert daemon.usage().heap_bytes < usage.heap_bytes + 200_000
        assert daemon.usage().map_entries == usage.map_entries
        assert len(daemon.log().splitlines()) < 20
    counter = {"junk VRRP": "junk_adverts_shed", "junk BFD": "unknown_discriminator"}.get(kind)
    assert not counter or backup.status()["kernel"][counter] > 10_000

    lan.cut("a")

    assert backup.wait("active", timeout=5)["last_transition"]["reason"] == "bfd-timeout"
    assert all(process.poll() is None for process in floods)


def test_a_flood_of_sound_adverts_from_a_worse_router_moves_nothing(a, b, client):
    active, backup = slow_group([a, b], [250, 100], advert_interval="200ms")
    flood(client, [bytes(advert(client, 50, interval=20))], 3).wait()
    await_adverts(backup, 4)
    assert (active.router()["transitions"], backup.router()["transitions"]) == (2, 1)


def test_the_token_does_not_share_the_queue_that_a_flood_fills(a, b):
    slow_group([a, b], [250, 100])
    by_own_ring = re.findall(r"xdp_packets: (\d+)", b.run("ethtool", "-S", "vrrp-xdp1"))
    assert any(map(int, by_own_ring))


@pytest.mark.parametrize("families", [[4], [6], [4, 6]], ids=str)
def test_the_token_survives_its_shortest_sleeps(a, b, families):
    keys = {"bfd_interval": "250us", "bfd_multiplier": 255}
    Daemon(a, "".join(configuration(family, priority=255, **keys) for family in families))
    backup = Daemon(b, "".join(configuration(family, **keys) for family in families))
    backup.wait("backup", protected=True)
    token = b.dump("laps")[0]["value"]["generation"]
    await_bfd_packets(backup, 3000)
    assert b.dump("laps")[0]["value"]["generation"] == token
    assert backup.status()["kernel"]["probes_unsent"] == 0
