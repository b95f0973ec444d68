"""draft-ietf-rtgwg-vrrp-bfd-p2p between our own routers."""

import pytest
from scapy.layers.vrrp import VRRPv3

from helpers import await_adverts, slow_group, start
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table
from packets import ADMIN_DOWN, await_sent, bfd_of, is_advert, is_bfd, sent_by


def table_of(daemon):
    return {peer["address"]: peer["priority"] for peer in daemon.router()["peers"]}


def sessions_of(daemon):
    return {session["peer"]: session["state"] for session in daemon.router()["bfd"]}


def test_the_drafts_three_routers_have_its_three_peer_tables(lan, a, b):
    c = lan.host("c", 3)
    priorities = {a: 200, b: 150, c: 100}
    daemons = [start(host, priority=p, detect="p2p") for host, p in priorities.items()]

    tables = [
        {b.ipv4: 150, c.ipv4: 100},
        {a.ipv4: 200, c.ipv4: 100},
        {a.ipv4: 200, b.ipv4: 150},
    ]
    wait_for(lambda: list(map(table_of, daemons)) == tables, "the tables")
    sessions = [{b.ipv4: "up"}, {a.ipv4: "up"}, {}]
    wait_for(lambda: list(map(sessions_of, daemons)) == sessions, "the one Critical BFD Session")
    assert [daemon.router()["critical_backup"] for daemon in daemons] == [b.ipv4] * 3
    assert "standby" in daemons[2].show()


def test_a_backup_advertises_from_its_own_mac_at_its_own_interval(a, b, capture):
    start(a, priority=150, detect="p2p").wait("active")
    backup = start(b, detect="p2p", backup_advert_interval="300ms")

    adverts = await_sent(capture, "b", is_advert, 4)
    assert {(p.src, p[VRRPv3].type, p[VRRPv3].adv, p[VRRPv3].priority) for p in adverts} == {
        (b.mac, 2, 30, 100)
    }
    assert adverts[3].time - adverts[0].time > 0.89
    assert {p[VRRPv3].type for p in sent_by(capture, "a", is_advert) if p.src != a.mac} == {1}

    backup.stop()
    assert sent_by(capture, "b", is_advert)[-1][VRRPv3].priority == 0


@pytest.mark.parametrize("how", ["leaves", "is cut off"])
def test_when_the_critical_backup_goes_the_next_takes_its_place(lan, a, b, how):
    c = lan.host("c", 3)
    active, second, third = slow_group([a, b, c], [250, 150, 100], detect="p2p")

    second.stop() if how == "leaves" else lan.cut("b")

    assert third.wait("backup", protected=True, critical_backup=c.ipv4)["transitions"] == 1
    assert table_of(active) == {c.ipv4: 100}
    lan.cut("a")
    assert third.wait("active", timeout=5)["last_transition"]["reason"] == "bfd-timeout"


def test_a_better_backup_takes_the_session_and_nothing_moves(lan, a, b):
    active = start(a, priority=200, detect="p2p")
    worse = start(b, detect="p2p")
    worse.wait("backup", protected=True)

    c = lan.host("c", 3)
    start(c, detect="p2p").wait("backup", protected=True)  # The higher address breaks the tie.

    await_adverts(worse, 3)
    assert (sessions_of(active), sessions_of(worse)) == ({c.ipv4: "up"}, {})
    assert worse.router()["transitions"] == 1


def test_a_configured_table_needs_no_backup_adverts(lan, a, b, capture):
    c = lan.host("c", 3)
    priorities = {a: 250, b: 150, c: 100}
    table = [{"address": host.ipv4, "priority": p} for host, p in priorities.items()]
    _, second, third = slow_group([a, b, c], priorities.values(), detect="p2p", p2p_peers=table)
    assert table_of(third) == {a.ipv4: 250, b.ipv4: 150}
    assert not sent_by(capture, "b", is_advert)

    for victim, heir in ((a, second), (b, third)):
        heir.wait("backup", active_address=victim.ipv4, protected=True)
        lan.cut(victim.name)
        assert heir.wait("active", timeout=5)["last_transition"]["reason"] == "bfd-timeout"


@pytest.mark.parametrize("kind", ["ipv4", "ipv6"])
def test_it_works_with_unicast_peers(lan, a, b, kind):
    lan.block("meta l4proto vrrp ether daddr & 01:00:00:00:00:00 == 01:00:00:00:00:00")
    keys = {"peers": [getattr(a, kind), getattr(b, kind)], "advert_interval": "1s", "detect": "p2p"}
    start(a, int(kind[-1]), priority=150, **keys)
    backup = start(b, int(kind[-1]), **keys)
    backup.wait("backup", protected=True)
    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"


def test_routers_share_a_session_whichever_way_round_they_are(lan, a, b, capture):
    def config(priorities):
        return "".join(
            router_table(
                vrid=vrid,
                priority=priority,
                addresses=[f"192.0.2.{vrid}/24"],
                detect="p2p",
                bfd_interval=interval,
            )
            for vrid, priority, interval in zip((101, 102), priorities, ("50ms", "20ms"))
        )

    daemons = [Daemon(a, config([200, 100])), Daemon(b, config([100, 200]))]
    wait_for(lambda: all(d.router(i)["protected"] for d in daemons for i in (0, 1)), "BFD")
    wait_for(lambda: daemons[1].router()["bfd"][0]["interval_us"] == 20_000, "the faster interval")
    first, second = daemons[1].status()["routers"]
    assert first["bfd"] == second["bfd"]
    assert len({bfd_of(p).my_discriminator for p in sent_by(capture, "b", is_bfd)}) == 1

    lan.cut("a")
    assert daemons[1].wait("active")["last_transition"]["reason"] == "bfd-timeout"


def test_an_active_that_tears_down_and_loses_its_first_admin_down_stays_active(lan, a, b, capture):
    """b does not hear c, so it still relies on the session when a gives that to c."""
    c = lan.host("c", 3)
    _, backup = slow_group([a, b], [250, 100], detect="p2p", bfd_interval="50ms")
    lan.block('iifname "c" oifname "b"')
    lan.block_first(1, 'oifname "b" udp dport 3784 @th,72,2 0')

    start(c, priority=150, detect="p2p", advert_interval="10s")

    farewells = await_sent(capture, "a", lambda p: is_bfd(p) and bfd_of(p).sta == ADMIN_DOWN, 2)
    assert bfd_of(farewells[0]).diag == 7
    wait_for(lambda: backup.router()["warnings"], "b to notice that it is unprotected")
    assert backup.wait("backup", protected=False)["transitions"] == 1
