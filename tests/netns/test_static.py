"""What the daemon does apart from its routers: static addresses, programs at start and stop."""

import json
import signal
import time

from helpers import OUTLASTS_A_RESTART, await_lines, edited, holders, host_state, lines_of, script
from helpers import start
from lab.common.wait import wait_for
from lab.topology.lan import VIP4

STATIC = "198.51.100.1"
STATICS = f"""
static_addresses = [{{address = "{STATIC}/24", interface = "eth0", label = "eth0:s"}}]
static_routes = [{{to = "203.0.113.0/24", via = "198.51.100.254"}}]
static_rules = [{{from = "198.51.100.0/24", table = 7, priority = 700}}]
"""


def statics_on(host):
    return [
        STATIC in host.addresses(),
        "203.0.113.0/24" in host.run("ip", "route"),
        "lookup 7" in host.run("ip", "rule"),
    ]


def details(host, address):
    (link,) = json.loads(host.run("ip", "-json", "address", "show", "dev", "eth0"))
    return next((one for one in link["addr_info"] if one["local"] == address), {})


def test_a_backup_has_the_statics_and_a_stop_removes_them(a, b):
    before = host_state(b)
    start(a, priority=200).wait("active")
    daemon = start(b, top=STATICS)
    daemon.wait("backup")
    wait_for(lambda: all(statics_on(b)), "the statics")
    assert details(b, STATIC)["label"] == "eth0:s"
    assert daemon.stop() == 0
    assert host_state(b) == before


def test_statics_come_back_outlast_a_crash_and_go_with_a_reload(a):
    daemon = start(a, top=STATICS, **OUTLASTS_A_RESTART)
    daemon.wait("active")
    a.ip(f"address del {STATIC}/24 dev eth0")
    wait_for(lambda: all(statics_on(a)), "the statics to come back")

    daemon.restart(signal.SIGKILL)
    assert all(statics_on(a))

    daemon.reload(edited(daemon, STATICS, ""))
    wait_for(lambda: not any(statics_on(a)), "the statics to go")
    assert holders(VIP4, a) == ["a"]


def test_a_static_address_that_was_there_before_stays(a):
    a.ip(f"address add {STATIC}/24 dev eth0")
    assert start(a, top=STATICS).stop() == 0
    assert statics_on(a) == [True, False, False]


def test_a_static_address_can_join_a_multicast_group(a):
    group = '{address = "233.252.0.1", interface = "eth0", autojoin = true}'
    daemon = start(a, top=f"static_addresses = [{group}]")
    wait_for(lambda: "233.252.0.1" in a.run("ip", "maddress"), "the group to be joined")
    daemon.stop()
    assert "233.252.0.1" not in a.run("ip", "maddress")


def test_address_options_reach_the_kernel_and_a_reload_changes_them(a, client):
    extra = {"address": "198.51.100.7/24", "scope": "link", "noprefixroute": True}
    first = {"address": f"{VIP4}/24", "label": "eth0:vip", "broadcast": "192.0.2.255"}
    daemon = start(a, addresses=[first], extra_addresses=[extra])
    before = daemon.wait("active")["transitions"]
    assert details(a, VIP4).items() >= {"label": "eth0:vip", "broadcast": "192.0.2.255"}.items()
    assert details(a, "198.51.100.7").items() >= {"scope": "link", "noprefixroute": True}.items()

    daemon.reload(edited(daemon, "eth0:vip", "eth0:new"))
    wait_for(lambda: details(a, VIP4).get("label") == "eth0:new", "the new label")
    assert client.reaches(VIP4)
    assert daemon.router()["transitions"] == before


def test_programs_run_at_start_and_stop_but_not_at_a_restart(a):
    tell = script(a, "tell", f'echo "$1 $(ip -o address | grep -c {VIP4})" >> told')
    top = "".join(f'on_{when} = {{command = ["{tell}", "{when}"]}}\n' for when in ("start", "stop"))
    daemon = start(a, top=top)
    daemon.wait("active")
    await_lines(a, ["start 0"])
    daemon.restart(signal.SIGUSR2)
    daemon.wait("active")
    daemon.stop()
    assert lines_of(a) == ["start 0", "stop 0"]


def test_the_startup_delay_holds_back_a_start_but_not_an_adoption(a, client):
    began = time.monotonic()
    daemon = start(a, top='startup_delay = "3s"', **OUTLASTS_A_RESTART)
    daemon.wait("active")
    assert time.monotonic() - began > 3 + 2  # Three adverts would have to be missed as well.
    daemon.restart(signal.SIGKILL, edited(daemon, '"3s"', '"600s"'))
    daemon.wait("active")
    assert client.reaches(VIP4)
