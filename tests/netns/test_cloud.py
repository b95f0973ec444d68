"""A LAN like a cloud's: it passes only unicast, and only the provider can move an address.

    a 192.0.2.1      b 192.0.2.2      client 192.0.2.10
         |                |                |   ^
    =====+================+================+=  | the stand-in provider sets its neighbour entry
"""

import itertools
import json
import signal
import socket
import time

import pytest

from helpers import (
    await_adverts,
    await_log,
    await_warning,
    configuration,
    holders,
    lines_of,
    script,
)
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon
from lab.topology.lan import VIP4
from observers import METRICS, fetch, watch
from packets import advert, send

PROVIDER = """
mkdir busy 2>/dev/null || echo "$1" >> ../overlaps
trap 'rmdir busy' EXIT
trap exit TERM
echo "$*" >> calls
{mischief}
holder=../holder-$2
case $1 in
  attach)
    nsenter --net={client} ip neighbor replace $2 lladdr {mac} dev eth0 nud permanent
    echo {name} > $holder.{name} && mv $holder.{name} $holder ;;
  verify) grep -qsx {name} $holder || {{ echo "it is on $(cat $holder)"; exit 1; }} ;;
esac
"""
# Every call is slow. Of each four, one fails, and of each seven, one hangs.
FLAKY = """
n=$(wc -l < calls)
sleep 0.$((n % 3 + 1))
if [ $((n % 4)) = 1 ]; then echo throttled; exit 3; fi
if [ $((n % 7)) = 3 ]; then sleep 60 & wait; fi
"""
HELD = "while [ -e hold-$1 ]; do sleep 0.02; done"
HEALTH = "0.0.0.0:9651"


class Cloud:
    def __init__(self, lan, a, b, client):
        self.lan, self.client = lan, client
        self.peers = [a.ipv4, b.ipv4]
        lan.block("ether daddr & 01:00:00:00:00:00 == 01:00:00:00:00:00")
        for host, other in itertools.permutations((a, b, client), 2):
            host.ip(f"neighbor replace {other.ipv4} lladdr {other.mac} dev eth0 nud permanent")

    def provider(self, host, mischief=HELD):
        keys = {"client": self.client.path, "mac": host.mac, "name": host.name}
        return [script(host, "provider", PROVIDER.format(mischief=mischief, **keys))]

    def config(self, host, cloud=None, mischief=HELD, **keys):
        cloud = {"command": self.provider(host, mischief), **(cloud or {})}
        keys = {"priority": 150 if host.name == "a" else 100, "bfd_interval": "50ms", **keys}
        return configuration(peers=self.peers, cloud=cloud, **keys)

    def start(self, host, cloud=None, mischief=HELD, **keys):
        return Daemon(host, self.config(host, cloud, mischief, **keys))

    def holder(self, address=VIP4):
        file = self.lan.directory / f"holder-{address}"
        return file.read_text().strip() if file.exists() else None

    def give_away(self):
        (self.lan.directory / f"holder-{VIP4}").write_text("stranger\n")


@pytest.fixture
def cloud(lan, a, b, client):
    yield Cloud(lan, a, b, client)
    assert not (lan.directory / "overlaps").exists()


def attached(daemon):
    wait_for(lambda: daemon.router()["cloud"]["attached"], f"{daemon.host.name} to attach", 40)
    return daemon.router()["cloud"]


def is_detached(daemon):
    return daemon.router()["cloud"]["addresses"][0]["state"] == "detached"


def calls(host):
    return [line.split()[0] for line in lines_of(host, "calls")]


def await_calls(host, call, count=1):
    wait_for(lambda: calls(host).count(call) >= count, f"{count} of {call} on {host.name}")


@pytest.mark.parametrize("detect", ["sbfd", "p2p"])
def test_a_slow_and_flaky_provider_always_ends_up_naming_the_active(
    lan, a, b, client, cloud, detect
):
    keys = {"cloud": {"timeout": "1s", "verify_interval": "1s"}, "mischief": FLAKY}
    first = cloud.start(a, detect=detect, **keys)
    first.wait("active")
    second = cloud.start(b, detect=detect, **keys)

    def settles_on(active, backup):
        active.wait("active")
        attached(active)
        if backup:
            wait_for(lambda: is_detached(backup), "the former Active's last call", 20)
        wait_for(lambda: cloud.holder() == active.host.name and client.reaches(VIP4), "service", 40)

    settles_on(first, second)
    second.wait("backup", protected=True)
    lan.cut("a")
    assert second.wait("active")["last_transition"]["reason"] == "bfd-timeout"
    await_calls(b, "attach", 2)  # Two Actives, and both reach the provider.
    lan.heal("a")
    settles_on(first, second)
    for order in ("drain", "resume", "drain"):  # Faster than the provider.
        first.cli(order)
        (second if order == "drain" else first).wait("active")
    settles_on(second, first)
    first.cli("resume")
    settles_on(first, second)
    first.end(signal.SIGKILL)
    settles_on(second, None)


def test_status_and_metrics_tell_elected_from_attached_and_time_each(lan, a, b, cloud):
    attached(cloud.start(a, advert_interval="1s"))
    (b.directory / "hold-attach").touch()
    backup = cloud.start(b, top=METRICS, advert_interval="1s")
    assert backup.wait("backup", protected=True)["cloud"]["attached"] is False
    events = watch(backup, "--json")
    lan.cut("a")

    router = backup.wait("active")
    assert router["cloud"]["attached"] is False and router["cloud"]["attach_us"] is None
    assert "elected" in backup.show().splitlines()[1] and "has not confirmed" in backup.show()
    assert holders(VIP4, b) == ["b"] and 'family="ipv4"} 0' in metric(b, "router_cloud_attached")
    sent = router["counters"]["adverts_sent"]
    await_calls(b, "attach")
    time.sleep(1.1)
    wait_for(lambda: backup.router()["counters"]["adverts_sent"] >= sent + 4, "adverts to go on")
    (b.directory / "hold-attach").unlink()

    assert attached(backup)["attach_us"] > 1e6 > router["last_transition"]["takeover_us"]
    assert lines_of(b, "calls")[:2] == [f"attach {VIP4}", f"verify {VIP4}"]
    assert "active" in backup.show().splitlines()[1] and not backup.router()["warnings"]
    assert f"{VIP4} attached after" in backup.show("eth0-51")
    assert float(metric(b, "router_cloud_attach_seconds").split()[-1]) > 1
    assert metric(b, "cloud_calls_total").endswith(f'address="{VIP4}",call="attach"}} 1')
    b.run("promtool", "check", "metrics", stdin=fetch(b)[1])
    event = next(e for e in map(json.loads, events.stdout) if e["event"] == "cloud")
    assert (event["address"], event["state"]) == (VIP4, "attached")


def metric(host, name):
    return next(line for line in fetch(host)[1].splitlines() if line.startswith(f"vrrp_xdp_{name}"))


def test_a_call_is_ended_at_its_deadline_and_its_failure_is_shown(a, cloud):
    (a.directory / "hold-attach").touch()
    daemon = cloud.start(a, {"timeout": "500ms"})
    await_warning(daemon, "attach failed: did not finish within 500ms")
    daemon.reload(cloud.config(a, mischief="echo 'not authorised' >&2; exit 3"))
    await_warning(daemon, "attach failed: exit status 3: not authorised")
    assert daemon.stop() == 0 and "may still be attached: detach failed" in daemon.log()


def test_an_address_that_is_taken_away_is_taken_back(a, cloud):
    daemon = cloud.start(a, {"verify_interval": "300ms"})
    attached(daemon)
    cloud.give_away()
    await_log(daemon, "no longer known to be attached: verify failed: exit status 1: it is on str")
    assert attached(daemon)["addresses"][0]["losses"] == 1 and cloud.holder() == "a"


def test_a_rival_prompts_a_verify_long_before_the_next_is_due(a, b, cloud):
    daemon = cloud.start(a, {"verify_interval": "1h"})
    attached(daemon)
    wait_for(lambda: calls(a).count("verify") == 4, "the rechecks to be 8 s apart", 20)
    cloud.give_away()
    rival = advert(b, 100)
    rival.dst = a.mac
    send(b, rival)
    wait_for(lambda: cloud.holder() == "a", "the address to be taken back", 4)


def test_calls_for_all_routers_and_addresses_take_turns(a, cloud):
    others = ["192.0.2.101", "192.0.2.102"]
    keys = {"mischief": "sleep 0.1"}
    Daemon(a, cloud.config(a, **keys) + cloud.config(a, vrid=52, addresses=others, **keys))
    wait_for(lambda: all(cloud.holder(address) == "a" for address in [VIP4, *others]), "all three")


@pytest.mark.parametrize("how", [signal.SIGUSR2, signal.SIGKILL])
def test_a_restart_lets_the_call_finish_waits_for_it_and_attaches_no_more(a, cloud, how):
    (a.directory / "hold-attach").touch()
    daemon = cloud.start(a, advert_interval="1s", priority=255)
    await_calls(a, "attach")
    daemon.restart(how)
    wait_for(lambda: daemon.router()["counters"]["adverts_sent"] > 2, "another advert")
    assert calls(a) == ["attach"]
    (a.directory / "hold-attach").unlink()
    attached(daemon)
    assert set(calls(a)[1:]) == {"verify"}


def test_a_role_that_came_and_went_behind_an_old_call_attaches_nothing(a, b, cloud):
    (b.directory / "hold-detach").touch()
    second = cloud.start(b, advert_interval="1s")
    attached(second)
    first = cloud.start(a, advert_interval="1s")
    await_calls(b, "detach")
    second.restart(signal.SIGUSR2)
    for order, state in (("drain", "active"), ("resume", "backup")):
        first.cli(order)
        second.wait(state)
    (b.directory / "hold-detach").unlink()
    wait_for(lambda: is_detached(second), "the last call")
    assert calls(b).count("attach") == 1


def test_a_call_that_a_hasty_stop_left_is_waited_for(a, cloud):
    (a.directory / "hold-detach").touch()
    daemon = cloud.start(a, advert_interval="1s", priority=255)
    attached(daemon)
    daemon.process.terminate()
    await_calls(a, "detach")
    daemon.restart(signal.SIGTERM)
    wait_for(lambda: daemon.router()["counters"]["adverts_sent"] > 2, "another advert")
    assert calls(a)[-1] == "detach"
    (a.directory / "hold-detach").unlink()
    attached(daemon)


@pytest.mark.parametrize("detach", [True, False])
def test_a_stop_hands_over_at_once_and_then_waits_for_detach(a, b, cloud, detach):
    active = cloud.start(a, {"detach": detach})
    attached(active)
    backup = cloud.start(b)
    backup.wait("backup", protected=True)
    (a.directory / "hold-detach").touch()
    active.process.terminate()
    attached(backup)
    if detach:
        await_calls(b, "verify", 3)
        assert active.process.poll() is None
    (a.directory / "hold-detach").unlink()
    assert active.process.wait(10) == 0 and calls(a).count("detach") == int(detach)
    assert not active.run_dir.exists()


def test_a_reload_touches_only_the_addresses_that_come_and_go(a, cloud):
    other = "192.0.2.101"
    daemon = Daemon(a, configuration(peers=cloud.peers))
    assert daemon.wait("active")["cloud"] is None
    daemon.reload(cloud.config(a, addresses=[VIP4, other]))
    attached(daemon)
    daemon.reload(cloud.config(a, priority=200))
    await_calls(a, "detach")
    daemon.reload(configuration(peers=cloud.peers))
    assert daemon.router()["cloud"] is None and daemon.stop() == 0
    changes = [line for line in lines_of(a, "calls") if "verify" not in line]
    assert changes == [f"attach {VIP4}", f"attach {other}", f"detach {other}"]


def test_a_translated_address_is_moved_but_put_on_no_interface(lan, a, b, cloud):
    keys = {"cloud": {"translated": True}, "addresses": ["203.0.113.7"]}
    attached(cloud.start(a, **keys))
    backup = cloud.start(b, **keys)
    backup.wait("backup", protected=True)
    lan.cut("a")
    attached(backup)
    assert "attach 203.0.113.7" in lines_of(b, "calls") and not holders("203.0.113.7", a, b)


def test_the_health_port_answers_only_while_active(a, b, client, cloud):
    def answers(host):
        try:
            return fetch(client, b"GET /any HTTP/1.1\r\n\r\n", (host.ipv4, 9651))[0].split()[1]
        except ConnectionRefusedError:
            return None

    with a.entered():
        squatter = socket.create_server(("", 9651))
    keys = {"peers": cloud.peers, "cloud": {"health": HEALTH}, "advert_interval": "1s"}
    active = Daemon(a, configuration(priority=150, **keys))
    await_warning(active, f"cannot serve health probes at {HEALTH}: Address already in use")
    squatter.close()
    active.wait("active", warnings=[])
    backup = Daemon(b, configuration(**keys))
    await_adverts(backup, 1)
    assert (answers(a), answers(b)) == ("200", None)
    active.restart(signal.SIGUSR2)
    assert (answers(a), answers(b)) == ("200", None)
    active.cli("drain")
    assert (answers(a), answers(b)) == (None, "200")
    assert backup.router()["cloud"]["health"] == {"address": HEALTH, "listening": True}
    assert backup.router()["cloud"]["attached"] is None and "elected" not in backup.show()
