"""The evidence from which an operator chooses timers."""

import re
import time

import pytest

from helpers import DETECTORS, await_warning, edited, second_lan
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.faults import cut_briefly, deafen
from observers import METRICS, fetch
from partial import families, pair, transitions


def session(daemon):
    return daemon.router()["bfd"][0]


@families
@pytest.mark.parametrize("detect", DETECTORS)
def test_a_near_miss_shows_in_status_and_metrics(lan, a, b, family, detect):
    keys = {"detect": detect, "bfd_interval": "100ms", "bfd_multiplier": 20, "top": METRICS}
    _, backup = pair(a, b, family, **keys)
    wait_for(lambda: session(backup)["gaps"]["count"] > 3, "some packets")
    before = session(backup)
    assert before["longest_silence_us"] < 300_000
    assert before["rtt_us"] is None if detect == "p2mp" else 0 < before["rtt_us"] < 50_000

    cut_briefly(lan, "b", 0.5)
    wait_for(lambda: session(backup)["near_misses"] > before["near_misses"], "the near miss")
    after = session(backup)
    assert 500_000 <= after["longest_silence_us"] < 2_000_000 and transitions(backup) == [1]
    assert after["safe_multiplier"] * after["safe_interval_us"] >= 1.5 * after["longest_silence_us"]
    assert {b["intervals"]: b["count"] for b in after["gaps"]["up_to"]}[3] == after["gaps"][
        "count"
    ] - 1

    line = r"margin +longest silence \S+ of the 2s allowed, .*100ms x \d+ would have been safe"
    assert re.search(line, backup.show("eth0-51" if family == 4 else "eth0-51-v6"))
    page = fetch(b)[1]
    assert b.attempt("promtool", "check", "metrics", stdin=page).returncode == 0
    for name in ("near_misses_total", "longest_silence_seconds", "gap_intervals_bucket"):
        assert f"vrrp_xdp_bfd_{name}{{" in page


@pytest.mark.parametrize("detect", DETECTORS)
def test_bfd_observe_reports_what_it_would_have_done_and_moves_nothing(lan, a, b, detect):
    active, backup = pair(a, b, detect=detect, bfd_observe=True)
    wait_for(lambda: backup.router()["bfd"] and session(backup)["gaps"]["count"] > 20, "BFD")
    cut_briefly(lan, "a", 0.3)
    router = backup.router()
    assert router["counters"]["observed_failovers"] >= 1 and not router["protected"]
    assert "would have taken over" in backup.log() and "observe" in backup.show()
    assert transitions(active, backup) == [2, 1]

    time.sleep(1.2)
    deafen(lan, "a")
    time.sleep(0.6)
    assert not active.router()["quiet"]
    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "advert-timeout"


@pytest.mark.parametrize(
    "keys, warning",
    [
        ({"bfd_interval": "20ms"}, "has BFD timers of"),
        ({"reference_hosts": ["192.0.2.10"]}, "reference_hosts"),
    ],
)
def test_peers_that_differ_both_warn_until_they_agree(a, b, client, keys, warning):
    active, backup = pair(a, b, backup_keys=keys)
    assert await_warning(active, warning).startswith(b.ipv4)
    assert await_warning(backup, warning).startswith(a.ipv4)
    active.reload(edited(backup, "priority = 100", "priority = 150"))
    active.wait("active", warnings=[])
    backup.wait("backup", warnings=[])


def test_peers_whose_groups_differ_both_warn(lan, a, b):
    second_lan(lan, a, b)

    def config(priority, **keys):
        keys = {"priority": priority, "advert_interval": "200ms", **keys}
        return router_table(**keys) + router_table(
            **keys, interface="eth1", addresses=["198.51.100.100/24"]
        )

    for daemon in (Daemon(a, config(150, group="edge")), Daemon(b, config(100))):
        await_warning(daemon, "a group must have the same VRIDs on both hosts")
