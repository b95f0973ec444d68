"""Routers of a group move together. The hosts are on two LANs, with a router on each."""

import signal

import pytest

from helpers import (
    OUTLASTS_A_RESTART,
    PEER_MESSAGES,
    DETECTORS,
    await_adverts,
    await_lines,
    await_warning,
    file_check,
    holders,
    script,
    second_lan,
)
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table, table
from lab.topology.lan import VIP4

FAR = "198.51.100.100"


@pytest.fixture(autouse=True)
def far(lan, a, b):
    second_lan(lan, a, b)


def grouped(priorities, top="", near={}, **keys):
    keys = {"group": "edge", "advert_interval": "200ms", **keys}
    return (
        top
        + router_table(name="near", priority=priorities[0], **keys, **near)
        + router_table(
            name="far", priority=priorities[1], interface="eth1", addresses=[f"{FAR}/24"], **keys
        )
    )


def pair(a, b, top="", near={}, **keys):
    active = Daemon(a, grouped((150, 150), top, near, **keys))
    active.wait("active")
    backup = Daemon(b, grouped((100, 100), **keys))
    backup.wait("backup", protected=True)
    return active, backup


def assert_rests_on(name, a, b, daemons):
    """One host has both addresses, and keeps them for several elections' time."""
    wait_for(
        lambda: holders(VIP4, a, b) == holders(FAR, a, b, device="eth1") == [name],
        f"both on {name}",
    )
    before = [daemon.transitions() for daemon in daemons]
    serving = daemons["ab".index(name)]
    sent = serving.router()["counters"]["adverts_sent"]
    wait_for(lambda: serving.router()["counters"]["adverts_sent"] >= sent + 14, "more adverts")
    assert [daemon.transitions() for daemon in daemons] == before


@pytest.mark.parametrize("detect", DETECTORS)
def test_a_lost_link_moves_the_whole_group_and_its_return_moves_it_back(a, b, detect):
    daemons = pair(a, b, detect=detect)
    a.ip("link set eth1 down")
    last = daemons[0].wait("fault")["last_transition"]
    assert (
        last["reason"] == "group"
        and "far of group edge cannot serve: eth1 is down" in last["detail"]
    )
    assert_rests_on("b", a, b, daemons)
    a.ip("link set eth1 up")
    assert_rests_on("a", a, b, daemons)
    assert [router["transitions"] for router in daemons[1].status()["routers"]] == [3, 3]


@pytest.mark.parametrize("weight", [0, -60])
def test_one_members_check_moves_the_whole_group(a, b, weight):
    daemons = pair(a, b, file_check(a, weight=weight), {"checks": ["ready"]})
    (a.directory / "ready").unlink()
    assert_rests_on("b", a, b, daemons)


def test_a_backup_that_is_cut_off_from_one_lan_takes_nothing_and_says_why(lan, a, b):
    daemons = pair(a, b)
    lan.cut("b-eth1")
    await_warning(daemons[1], "waits because near still hears 192.0.2.1 as Active")
    assert_rests_on("a", a, b, daemons)
    lan.cut("a")
    daemons[1].wait("active", timeout=1)


def test_crossed_priorities_settle_on_one_host_after_a_partition(lan, a, b):
    lan.block("ether type ip")
    lan.block(PEER_MESSAGES)
    daemons = [Daemon(a, grouped((150, 100))), Daemon(b, grouped((100, 150)))]
    for daemon in daemons:
        daemon.wait("active")
    lan.unblock()
    wait_for(
        lambda: len(holders(VIP4, a, b)) == 1
        and holders(VIP4, a, b) == holders(FAR, a, b, device="eth1"),
        "one owner",
    )
    assert_rests_on(holders(VIP4, a, b)[0], a, b, daemons)


def test_the_groups_hooks_run_once_for_all_and_a_restart_moves_nothing(a, b):
    hook = [script(a, "h", 'echo "$1 $VRRP_XDP_STATE $(ip address | grep -c "\\.100/")" >> told')]
    group = table("group", name="edge", on_change=hook, before_active=hook)
    active, backup = pair(a, b, group, **OUTLASTS_A_RESTART)
    told = ["edge backup 0", "edge before-active 0", "edge active 2"]
    await_lines(a, told)
    active.restart(signal.SIGUSR2)
    await_adverts(backup, 5)
    assert len(backup.transitions()) == 2
    active.stop()
    await_lines(a, [*told, "edge initialize 0"])


def test_a_reload_adds_and_removes_a_member_without_moving_the_rest(a, b):
    active, backup = pair(a, b)
    for daemon in (backup, active):
        third = router_table(
            vrid=9, addresses=["192.0.2.109"], group="edge", advert_interval="200ms"
        )
        daemon.reload(daemon.config_file.read_text() + third)
    active.wait("active")
    active.reload(grouped((150, 150)))
    await_adverts(backup, 6)
    assert [router["transitions"] for router in active.status()["routers"]] == [2, 2]


def test_draining_one_member_drains_the_group(a, b):
    daemons = pair(a, b)
    assert daemons[0].cli("drain", "far") == "drained near, far\n"
    assert_rests_on("b", a, b, daemons)
    daemons[0].cli("resume", "edge")
    assert_rests_on("a", a, b, daemons)


def test_a_drain_waits_for_the_peers_slowest_member(a, b):
    def config(priority):
        text = grouped((priority, priority), detect="none")
        return text.replace('"200ms"', '"1500ms"', 1).replace('"200ms"', '"100ms"')

    active = Daemon(a, config(250))
    active.wait("active")
    await_adverts(Daemon(b, config(50)), 1)
    active.cli("drain")
    assert holders(VIP4, a, b) == holders(FAR, a, b, device="eth1") == ["b"]


def test_a_reload_that_would_stop_the_group_is_refused(a):
    daemon = Daemon(a, grouped((150, 150)))
    daemon.wait("active")
    with pytest.raises(RuntimeError, match="would stop its group edge: eth9 does not exist"):
        daemon.reload(grouped((150, 150)) + router_table(interface="eth9", group="edge"))
    daemon.wait("active", transitions=2)
