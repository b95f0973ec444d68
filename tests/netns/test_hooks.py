"""Hooks run in order, under a deadline, and never in the protocol's way."""

import signal
from pathlib import Path

import pytest

from helpers import (
    OUTLASTS_A_RESTART,
    await_adverts,
    await_lines,
    await_warning,
    configuration,
    holders,
    lines_of,
    script,
    start,
)
from lab.common.wait import wait_for
from lab.topology.lan import VIP4

STALL = "while [ $2 = active -a ! -e go ]; do sleep 0.05; done"
HOLDS = f"$(ip address | grep -c {VIP4})"


def test_arguments_reach_the_hook_as_they_are_and_it_runs_as_its_user(a):
    a.directory.chmod(0o777)
    name = '007 $(id) "; é'
    hook = script(a, "h", 'echo "$(id -un)|$#|$1|$2|$3|$VRRP_XDP_REASON" >> told')
    daemon = start(a, name=name, on_change=[hook, "* b"], hook_user="nobody")
    assert daemon.wait("active")["name"] == name
    assert daemon.stop() == 0
    causes = ["backup|startup", "active|advert-timeout", "initialize|shutdown"]
    assert lines_of(a) == [f"nobody|3|* b|{name}|{cause}" for cause in causes]


def test_a_hook_has_all_of_roots_privileges_and_ordinary_scheduling(a):
    start(a, on_change=[script(a, "h", "cat /proc/self/status > told; chrt -p $$ >> told")])
    wait_for(lambda: "SCHED_OTHER" in "".join(lines_of(a)), "the hook")
    own = Path("/proc/self/status").read_text().splitlines()
    assert {line for line in own if line.startswith(("CapEff", "NoNewPrivs"))} <= set(lines_of(a))
    assert "SigBlk:\t0000000000000000" in lines_of(a)


def test_a_slow_promotion_and_a_quick_demotion_end_on_the_true_state(a, b):
    body = f'echo "start $2" >> told; {STALL}; echo "end $2" >> told'
    daemon = start(a, on_change=[script(a, "h", body)])
    daemon.wait("active")
    start(b, priority=200)
    daemon.wait("backup")
    (a.directory / "go").touch()
    await_lines(
        a,
        [
            f"{edge} {state}"
            for state in ("backup", "active", "backup")
            for edge in ("start", "end")
        ],
    )


def test_hooks_cut_off_by_a_crash_are_told_the_truth_and_do_not_overlap(a, b):
    body = f"{STALL}; echo $2 >> told"
    daemon = start(a, on_change=[script(a, "h", body)], **OUTLASTS_A_RESTART)
    daemon.wait("active")
    start(b, priority=200)
    daemon.wait("backup")
    daemon.restart(signal.SIGKILL)
    await_adverts(daemon, 2)
    (a.directory / "go").touch()
    await_lines(a, ["backup", "active", "backup"])


def test_a_hook_that_hangs_is_ended_and_one_may_leave_a_service_behind(a):
    hung = {
        "when": ["backup"],
        "command": [script(a, "h", "trap '' TERM; sleep 50"), "s3cret"],
        "timeout": "100ms",
    }
    starter = {"when": ["active"], "command": [script(a, "s", "(sleep 0.3; echo lived >> told) &")]}
    daemon = start(a, hook=[hung, starter])
    assert "for backup failed: did not finish within 100ms" in await_warning(daemon, "h.sh")
    await_lines(a, ["lived"])
    assert "s3cret" not in daemon.log() + daemon.show("--json")


@pytest.mark.parametrize("priority", [100, 255])
def test_a_hook_runs_before_the_address_goes_live(a, priority):
    before = script(a, "b", f'sleep 0.3; echo "before {HOLDS}" >> told')
    after = {"when": ["active"], "command": [script(a, "h", f'echo "after {HOLDS}" >> told')]}
    start(a, before_active=[before], hook=[after], hook_timeout="9s", priority=priority)
    await_lines(a, ["before 0", "after 1"])


def test_it_holds_up_the_takeover_only_until_its_deadline(a):
    daemon = start(a, before_active=[script(a, "b", "sleep 50")], hook_timeout="500ms")
    assert 500_000 <= daemon.wait("active")["last_transition"]["takeover_us"] < 3_000_000
    await_warning(daemon, "for before-active failed")


def test_a_takeover_that_is_called_off_ends_on_backup(lan, a, b):
    start(a, priority=150).wait("active")
    body = f"echo $VRRP_XDP_STATE >> told; {STALL}"
    hook = [script(b, "h", body)]
    backup = start(b, before_active=hook, on_change=hook, hook_timeout="20s")
    backup.wait("backup", protected=True)
    lan.cut("a")
    await_lines(b, ["backup", "before-active"])
    lan.heal("a")
    await_adverts(backup, 2)
    (b.directory / "go").touch()
    await_lines(b, ["backup", "before-active", "backup"])
    assert holders(VIP4, a, b) == ["a"]


def test_reloads_and_restarts_run_no_hook(a):
    hook = [script(a, "h", "echo $2 >> told")]
    daemon = start(a, on_change=hook, **OUTLASTS_A_RESTART)
    await_lines(a, ["backup", "active"])
    for priority in range(101, 106):
        daemon.reload(configuration(on_change=hook, priority=priority, **OUTLASTS_A_RESTART))
    daemon.restart(signal.SIGUSR2)
    daemon.stop()
    assert lines_of(a) == ["backup", "active", "initialize"]
