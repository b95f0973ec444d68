"""Each alert fires on its trouble, and on nothing else. test_dashboard.py checks their names."""

import re

import pytest

from prometheus import RULES, assert_results

MINUTES = 100
CHANGE = 20  # The minute in which each scene's trouble starts.


def then(before, *after):
    """A value for each minute. The last one lasts."""
    return ([before] * CHANGE + list(after) + [after[-1]] * MINUTES)[:MINUTES]


def rising(step):
    return then(0, *range(step, step * MINUTES, step))


def series_of(instance, state, job="vrrp-xdp", detect="sbfd", **changes):
    """`state` is None while the daemon is dead. A value may be a list, with one a minute."""

    def spread(value):
        return value if isinstance(value, list) else [value] * MINUTES

    states = spread(state)
    target = f'job="{job}",instance="{instance}"'
    router = f'{target},name="r"'
    usual = {
        "router_protected": 1,
        "router_drained": 0,
        "router_warnings": 0,
        "router_cloud_attached": [int(s == "active") for s in states],
        "router_transitions_total": 2,
        "router_became_active_total": 0,
        "router_false_takeovers_total": 0,
        "router_hook_failures_total": 0,
        "bfd_detection_seconds": 0.03,
        "bfd_longest_silence_seconds": 0.011,
        "bfd_near_misses_total": 0,
    }
    values = {f"{name}{{{router}}}": value for name, value in (usual | changes).items()}
    values[f"build_info{{{target}}}"] = values[f'router_info{{{router},detect="{detect}"}}'] = 1
    for each in ("active", "backup", "fault"):
        values[f'router_state{{{router},state="{each}"}}'] = [int(s == each) for s in states]
    series = {
        f"vrrp_xdp_{name}": " ".join(str(v) if s else "stale" for v, s in zip(spread(its), states))
        for name, its in values.items()
    }
    return series | {f"up{{{target}}}": " ".join("1" if s else "0" for s in states)}


def pair(a="active", b="backup", **changes_of_b):
    return series_of("a", a) | series_of("b", b, **changes_of_b)


TAKES = {"b": then("backup", "active"), "router_became_active_total": then(0, 1)}

# The series, and all the alerts that fire so many minutes after the change. A name may be followed
# by the host that the alert must name.
SCENES = {
    "healthy": (pair(), {0: [], 70: []}),
    "a dead Backup": (
        pair(b=then("backup", None)),
        {0: [], 2: ["DaemonDown b"], 16: ["DaemonDown b", "NoBackup"]},
    ),
    "a dead daemon in another job": (
        pair(b=then("backup", None), job="routers"),
        {2: ["DaemonDown b"]},
    ),
    "a daemon that never answered": (pair(b=None), {-15: ["DaemonDown b"]}),
    "another program is dead": (pair(b=None, job="node"), {-15: []}),
    "one missed scrape": (pair(a=then("active", None, "active")), {0: [], 1: [], 2: []}),
    "both daemons dead": (
        pair(then("active", None), then("backup", None)),
        {2: ["DaemonDown a", "DaemonDown b", "NoActive"]},
    ),
    "a dead Active and a drained Backup": (
        pair(then("active", None), router_drained=1),
        {2: ["DaemonDown a", "NoActive", "NoBackup"]},
    ),
    "a dead Active that is replaced": (
        pair(then("active", None), **TAKES),
        {2: ["DaemonDown a", "Failover b"], 12: ["DaemonDown a"]},
    ),
    "a router that was removed": (
        {
            name: " ".join(values.split()[:CHANGE] + ["stale"]) if "name=" in name else values
            for name, values in pair().items()
        },
        {2: [], 20: []},
    ),
    "both in fault": (
        pair(then("active", "fault"), then("backup", "fault")),
        {0: [], 3: ["NoActive", "Fault a", "Fault b"]},
    ),
    "two owners": (
        pair(**TAKES),
        {0: ["Failover b"], 2: ["Failover b", "TwoActives"], 16: ["TwoActives", "NoBackup"]},
    ),
    "a failover": (pair(then("active", "backup"), **TAKES), {-1: [], 0: ["Failover b"], 11: []}),
    "a move to a new daemon": (
        pair(then("active", "backup"), then("backup", "active"), router_became_active_total=1),
        {0: ["Failover b"], 11: []},
    ),
    "a first election": (pair(then(None, "backup"), **TAKES), {0: [], 5: [], 10: [], 11: []}),
    "a restart resets the counters": (pair(router_became_active_total=then(3, 0)), {1: []}),
    "a false takeover between scrapes": (
        pair(router_became_active_total=then(0, 1), router_false_takeovers_total=then(0, 1)),
        {1: ["Failover b", "FalseTakeover b"], 70: []},
    ),
    "a long silence": (
        pair(bfd_longest_silence_seconds=then(0.011, 0.026)),
        {-1: [], 0: ["MarginShrinking b"], 70: []},
    ),
    "one lost packet": (
        pair(bfd_longest_silence_seconds=then(0.011, 0.021), bfd_near_misses_total=then(0, 1)),
        {1: [], 20: []},
    ),
    "steady loss": (pair(bfd_near_misses_total=rising(5)), {10: [], 25: ["NearMisses b"]}),
    "no BFD": (pair(router_protected=then(1, 0)), {2: [], 6: ["Unprotected"]}),
    "no BFD, as configured": (pair(router_protected=0, detect="none"), {6: []}),
    "not attached": (
        pair("backup", "active", router_cloud_attached=then(1, 0)),
        {1: [], 4: ["NotAttached b"]},
    ),
    "flapping": (pair(router_transitions_total=rising(2)), {1: [], 10: ["Flapping b"]}),
    "a failed hook": (pair(router_hook_failures_total=then(0, 1)), {1: ["HookFailed b"], 12: []}),
    "a warning": (pair(router_warnings=then(0, 1)), {10: [], 16: ["Warning b"]}),
}


@pytest.mark.parametrize("scene", SCENES)
def test_exactly_these_alerts_fire(tmp_path, scene):
    def labels(alert):
        name, _, instance = alert.partition(" ")
        return f'{{alertname="Vrrp{name}"' + (instance and f',instance="{instance}"') + "}"

    series, firing = SCENES[scene]
    query = 'count by (alertname, instance) (ALERTS{alertstate="firing"})'
    results = [(query, CHANGE + after, map(labels, alerts)) for after, alerts in firing.items()]
    assert_results(tmp_path, series, results)


def test_every_alert_fires_in_some_scene():
    moments = [alerts for _, firing in SCENES.values() for alerts in firing.values()]
    fired = {alert.split()[0] for alerts in moments for alert in alerts}
    assert fired == set(re.findall(r"alert: Vrrp(\w+)", RULES.read_text()))
