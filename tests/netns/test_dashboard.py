"""The dashboard's queries and the alerts' ask for what real daemons have."""

import json
import re

from helpers import file_check, slow_group
from lab.common.wait import wait_for
from observers import METRICS, fetch
from packets import advert, send
from prometheus import PACKAGING, RULES, assert_results

DASHBOARD = json.loads((PACKAGING / "grafana/vrrp-xdp.json").read_text())
TARGETS = [target for panel in DASHBOARD["panels"] for target in panel["targets"]]


def scrape(host):
    """Returns the series as Prometheus would store them, and their values."""
    target = f'job="vrrp-xdp",instance="{host.name}"'
    samples = re.findall(r"^(\w+)(?:\{(.*)\})? (\S+)$", fetch(host)[1], re.M)
    series = {f"{name}{{{target},{labels}}}": value for name, labels, value in samples}
    return series | {f"up{{{target}}}": "1"}


def real_series(lan, a, b):
    """Those of a pair, and of its Backup once it has taken over."""
    top = METRICS + file_check(a)
    keys = {"checks": ["ready"], "cloud": {"command": ["true"]}, "bfd_multiplier": 20}
    _, backup = slow_group([a, b], [150, 100], top=top, **keys)
    send(a, advert(a, 150, ttl=1))
    wait_for(lambda: any("router_dropped" in name for name in scrape(b)), "a discarded advert")
    wait_for(lambda: any("bfd_rtt" in name for name in scrape(b)), "a round-trip time")
    series = scrape(a) | scrape(b)
    lan.cut("a")
    backup.wait("active")
    return scrape(b) | series


def unknown_names(query, labels_of):
    """Looks at every part, also at one that `or` or `unless` would hide from the result."""
    unknown, known = [], set()
    for metric, matchers in re.findall(r"\b(vrrp_\w+|up\b)(?:\{(.*?)\})?", query):
        known |= labels_of.get(metric, set())
        unknown += [metric] if metric not in labels_of else []
        unknown += set(re.findall(r'(\w+)[=!~]+"', matchers)) - labels_of.get(metric, set())
    for listed in re.findall(r"\b(?:by|on|without|ignoring) \((.*?)\)", query):
        unknown += set(listed.split(", ")) - known
    return unknown + [name for name in re.findall(r"\$labels\.(\w+)", query) if name not in known]


def expanded(query):
    """As Grafana sends it when every host and router is chosen."""
    for variable in DASHBOARD["templating"]["list"][1:]:
        query = query.replace(f'"${variable["name"]}"', f'"{variable["allValue"]}"')
    query = query.replace("$__rate_interval", "5m")
    assert "$" not in query
    return query


def test_every_query_gives_a_result_from_real_metrics(lan, a, b):
    series = real_series(lan, a, b)
    labels_of = {}
    for name in series:
        labels_of.setdefault(name.partition("{")[0], set()).update(re.findall(r'(\w+)="', name))

    wrong = 'sum by (host) (vrrp_xdp_router_state{status="active"}) or vrrp_xdp_state'
    assert unknown_names(wrong, labels_of) == ["status", "vrrp_xdp_state", "host"]
    alerts = RULES.read_text().split("- alert:")[1:]
    for query in alerts + [target["expr"] for target in TARGETS]:
        assert not unknown_names(query, labels_of), query
    for variable in DASHBOARD["templating"]["list"][1:]:
        metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
        assert label in labels_of[metric]

    results = []
    for target in TARGETS:
        query = expanded(target["expr"])
        results.append((f"group({query})", 5, ["{}"]))
        for label in re.findall(r"\{\{(\w+)\}\}", target["legendFormat"]):
            marked = f'label_replace({query}, "has", "{label}", "{label}", ".+")'
            results.append((f"group by (has) ({marked})", 5, [f'{{has="{label}"}}']))
    assert len(results) > 40
    steady = {name: " ".join([value] * 6) for name, value in series.items()}
    assert_results(lan.directory, steady, results)
