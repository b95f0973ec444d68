"""What every detector must do."""

import time

import pytest

from helpers import DETECTORS, VIP, await_bfd_packets, await_warning, holders, outage_until
from helpers import slow_group, start
from lab.traffic.load import stall
from lab.traffic.pinger import Pinger

pytestmark = pytest.mark.parametrize("detect", DETECTORS)


@pytest.mark.parametrize("family, attach", [(4, "xdp"), (4, "tc"), (6, "xdp"), (6, "tc")])
def test_two_failures_in_a_row_each_fail_over_by_bfd(lan, a, b, client, detect, family, attach):
    c = lan.host("c", 3)
    top = f'attach = "{attach}"'
    _, second, third = slow_group([a, b, c], [250, 150, 100], family, top, detect=detect)

    for victim, heir in ((a, second), (b, third)):
        heir.wait("backup", active_address=victim.source(family), protected=True)
        pinger = Pinger(client, VIP[family], "1ms")
        lan.cut(victim.name)
        assert heir.wait("active")["last_transition"]["reason"] == "bfd-timeout"
        assert outage_until(pinger, client, VIP[family]) < 1
    assert second.router()["transitions"] == 2


def test_vrrpv2_with_a_password_fails_over_by_bfd(lan, a, b, detect):
    _, backup = slow_group([a, b], [250, 100], detect=detect, version=2, password="secret")
    lan.cut("a")
    assert backup.wait("active", timeout=5)["last_transition"]["reason"] == "bfd-timeout"
    assert "secret" not in backup.log() + backup.show("--json")


def test_the_pacer_outlasts_the_gate_whenever_the_daemon_dies(a, detect):
    start(a, priority=150, detect=detect, advert_interval="1s").wait("active")

    def lease_end(name):
        return a.dump(name)[0]["value"]["lease_end_ns"]

    until = time.monotonic() + 2
    while time.monotonic() < until:
        assert lease_end("routers") < lease_end("pacer")


def test_stopping_either_daemon_for_500_ms_moves_nothing(a, b, detect):
    daemons = slow_group([a, b], [250, 100], detect=detect)
    await_bfd_packets(daemons[1], 10)
    events = daemons[1].status()["kernel"]["events"]

    for daemon in daemons:
        stall([daemon.process.pid], 0.5)

    assert daemons[1].wait("backup", protected=True)["transitions"] == 1
    assert daemons[1].status()["kernel"]["events"] == events
    assert daemons[0].router()["transitions"] == 2


def test_an_orderly_stop_hands_over_at_once(a, b, client, detect):
    active, backup = slow_group([a, b], [250, 100], detect=detect)
    pinger = Pinger(client, VIP[4], "1ms")
    assert active.stop() == 0
    assert outage_until(pinger, client, VIP[4]) < 1
    assert backup.router()["last_transition"]["reason"] == "active-resigned"
    assert holders(VIP[4], a, b) == ["b"]


def test_an_active_that_lacks_the_extension_gets_plain_vrrp(lan, a, b, detect):
    start(a, priority=150, detect="none").wait("active")
    backup = start(b, detect=detect)
    await_warning(backup, "failover waits for VRRP's own timers")
    assert (backup.router()["transitions"], backup.router()["protected"]) == (1, False)

    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "advert-timeout"
