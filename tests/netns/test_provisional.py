"""A takeover on BFD's word may be wrong. It must do no lasting harm, and not keep happening."""

import time

import pytest

from helpers import DETECTORS, VIP, await_adverts, await_lines, await_log, await_warning
from helpers import lines_of, script, start
from lab.common.wait import wait_for
from lab.topology.faults import cut_briefly
from lab.traffic.capture import owners
from lab.traffic.pinger import Pinger
from partial import families, pair, restart, transitions

IDLE_AND_BETTER = {"priorities": (100, 200), "preempt": False}


def cut_until_takeover(lan, port, backup):
    lan.cut(port)
    backup.wait("active")
    lan.heal(port)
    backup.wait("backup", protected=True)


@families
@pytest.mark.parametrize("detect", DETECTORS)
def test_a_better_backup_that_is_cut_briefly_leaves_the_role_where_it_is(
    lan, a, b, client, family, detect
):
    active, backup = pair(a, b, family, detect=detect, **IDLE_AND_BETTER)
    lan.cut("b")
    assert backup.wait("active", provisional=True)["advertised_priority"] == 99
    lan.heal("b")
    assert "provisional" in backup.wait("backup")["last_transition"]["detail"]
    assert transitions(active) == [2] and owners(lan, client, VIP[family]) == ["a"]


def test_a_cut_that_ends_just_before_vrrps_timer_moves_nothing_on_an_idle_lan(lan, a, b):
    """The Active has gone quiet by then, so it sends no advert unless it is prompted."""
    active, backup = pair(a, b, **IDLE_AND_BETTER)
    cut_briefly(lan, "b", 1.7)
    backup.wait("backup")
    assert transitions(active) == [2]


def test_the_better_of_two_backups_ends_up_active_even_without_preemption(lan, a, b):
    """Both advertise 99 at first, and c has the higher address."""
    _, better = pair(a, b, priorities=(100, 151), preempt=False, advert_interval="300ms")
    worse = start(lan.host("c", 3), priority=150, preempt=False, advert_interval="300ms")
    worse.wait("backup", protected=True)
    lan.block('iifname "b" oifname "c"')  # So that c takes over too.
    lan.cut("a")
    worse.wait("active")
    lan.unblock()
    better.wait("active", provisional=False)
    worse.wait("backup", active_address=b.ipv4)


@pytest.mark.parametrize("drained", [False, True])
def test_a_better_backup_whose_bfd_is_blocked_gets_the_role_as_in_plain_vrrp(lan, a, b, drained):
    keys = {"preempt": False, "advert_interval": "300ms"}
    _, worse = pair(a, b, priorities=(200, 100), **keys)
    lan.block('iifname "c" udp dport 7784')
    better = start(lan.host("c", 3), priority=150, **keys)
    better.wait("backup", active_address=a.ipv4)
    if drained:
        better.cli("drain")
    lan.cut("a")
    await_log(worse, "backup -> active (bfd-timeout)")
    if drained:
        worse.wait("active", provisional=False)
        await_adverts(better, 6)
        better.cli("resume")
        await_adverts(better, 6)
        assert transitions(worse) == [2]
    else:
        assert "before VRRP's own timers" in better.wait("active")["last_transition"]["detail"]
        worse.wait("backup")


def test_a_takeover_from_a_dead_active_is_confirmed(lan, a, b):
    _, backup = pair(a, b, advert_interval="300ms", **IDLE_AND_BETTER)
    lan.cut("a")
    backup.wait("active", provisional=False, advertised_priority=200)


def test_the_provisional_priority_is_at_least_1(lan, a, b):
    _, backup = pair(a, b, priorities=(1, 200), preempt=False)
    lan.cut("a")
    assert backup.wait("active", provisional=True)["advertised_priority"] == 1


def test_strict_mode_has_no_provisional_takeover(lan, a, b):
    _, backup = pair(a, b, strict=True, **IDLE_AND_BETTER)
    lan.cut("a")
    router = backup.wait("active")
    assert (router["provisional"], router["advertised_priority"]) == (False, 200)


@pytest.mark.parametrize("waits", [False, True])
def test_hooks_run_at_once_unless_they_are_told_to_wait(lan, a, b, waits):
    keys = {"on_change": [script(b, "tell", 'echo "$2" >> told')]}
    _, backup = pair(a, b, backup_keys=keys | {"provisional_hooks": "wait" if waits else "run"})
    cut_until_takeover(lan, "b", backup)
    told = ["backup"] if waits else ["backup", "active", "backup"]
    await_lines(b, told)

    lan.cut("a")
    backup.wait("active", provisional=True)
    assert not waits or lines_of(b) == told
    await_lines(b, [*told, "active"])


def test_hooks_that_wait_still_run_after_a_restart(lan, a, b):
    keys = {"on_change": [script(b, "tell", 'echo "$2" >> told')], "provisional_hooks": "wait"}
    _, backup = pair(a, b, backup_keys=keys)
    lan.cut("a")
    backup.wait("active", provisional=True)
    restart(backup)
    await_lines(b, ["backup", "active"])


@families
@pytest.mark.parametrize("detect", DETECTORS)
def test_takeovers_that_keep_being_false_are_damped(lan, a, b, client, family, detect):
    active, backup = pair(a, b, family, detect=detect, bfd_interval="40ms")
    Pinger(client, VIP[family], "2ms")
    for count in (1, 2, 3):
        cut_until_takeover(lan, "b", backup)
        await_log(backup, "false takeover: ", count)
    assert "went on serving clients" in backup.log()
    assert "16 times as long" in await_warning(backup, "damped")
    router = backup.router()
    assert (router["counters"]["false_takeovers"], router["damping"]) == (3, 16)

    cut_briefly(lan, "b", 0.3)
    time.sleep(2)
    assert transitions(active, backup) == [2, 7]
    backup.wait("backup", protected=True)
    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"


@pytest.mark.parametrize("virtual_mac", [True, False])
def test_real_cuts_damp_nothing(lan, a, b, client, virtual_mac):
    _, backup = pair(a, b, virtual_mac=virtual_mac)
    Pinger(client, VIP[4], "2ms")
    for count in range(1, 5):
        cut_briefly(lan, "a", 0.08)
        wait_for(lambda: backup.log().count("-> backup") > count, "the role to go back")
        backup.wait("backup", protected=True)
    time.sleep(0.4)
    router = backup.router()
    assert (router["counters"]["false_takeovers"], router["damping"]) == (0, 1)
