"""The two promises to users: an upgrade from the release moves nothing, and removes no name."""

import json
import re
import signal
import subprocess
from pathlib import Path

import pytest

import tcx
from helpers import await_adverts, file_check, host_state, lines_of, script, second_lan
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.released import released_binary
from lab.daemons.vrrp_xdp import Daemon, router_table, table
from lab.topology.lan import VIP4, VIP6
from lab.traffic.pinger import Pinger
from observers import METRICS, fetch, watch
from other_host import pretend

SOURCE = Path(__file__).parents[2]
SERVED = [VIP4, VIP6, "192.0.2.101", "192.0.2.102", "192.0.2.103", "198.51.100.100"]


@pytest.fixture(scope="module")
def release():
    return released_binary()


def rich_configuration(host, priority, attach):
    """Every detector and kind of table of the release, with most of their keys."""
    variables = "$(env | grep -o '^VRRP_XDP_[A-Z]*' | sort | xargs)"
    tell = script(host, "tell", f'echo "$* {variables}" >> told')
    common = {"priority": priority, "advert_interval": "1s", "bfd_multiplier": 20}
    routers = [
        router_table(
            **common,
            name="web",
            group="edge",
            extra_addresses=[{"address": "198.51.100.100/24", "interface": "eth1"}],
            routes=[
                {"to": "203.0.113.0/25", "via": "198.51.100.254", "interface": "eth1", "mtu": 1400}
                | {"source": "198.51.100.100", "table": 100, "metric": 5, "onlink": True},
                {"to": "default", "type": "blackhole", "table": 101, "family": "ipv6"},
            ],
            rules=[
                {"from": VIP4, "to": "203.0.113.0/24", "iif": "lo", "oif": "eth1", "table": 100}
                | {"fwmark": 1, "fwmask": 3, "priority": 900, "family": "ipv4"}
            ],
            checks=["ready", "link", "process", "port"],
            on_change=[tell],
            before_active=["true"],
            hook_user="root",
            hook_timeout="5s",
            checksum="rfc9568",
            link_up_delay="0s",
        )
        + table("router.hook", when=["active", "backup"], command=[tell], arguments="keepalived")
        + 'user = "root"\ntimeout = "5s"\n',
        router_table(**common, name="six", addresses=[f"{VIP6}/64"], link_local_first=True)
        + 'detect = "p2mp"\nbfd_interval = "20ms"\n[router.ra]\nprefixes = ["2001:db8:7::/64"]\n'
        + 'lifetime = "0s"\ninterval = "1m"\ndns = ["2001:db8::53"]\nvalid_lifetime = "2h"\n'
        + 'preferred_lifetime = "1h"\nautonomous = false\nmanaged = true\nother_config = true\n'
        + "mtu = 1400\n",
        router_table(**common, name="old", vrid=52, addresses=["192.0.2.101/24"], version=2)
        + 'password = "secret"\ndetect = "p2p"\nbackup_advert_interval = "1s"\npreempt = false\n',
        router_table(**common, name="unicast", vrid=53, addresses=["192.0.2.102"], detect="p2p")
        + 'peers = ["192.0.2.1", "192.0.2.2"]\nmax_hops = 1\nvirtual_mac = true\n'
        + 'p2p_peers = [{address = "192.0.2.1", priority = 250}, '
        + '{address = "192.0.2.2", priority = 100}]\n',
        router_table(**common, name="cloud", vrid=54, addresses=["192.0.2.103"], detect="none")
        + 'preempt_delay = "1s"\nstrict = false\naccept = true\nchecks = ["command"]\n'
        + '[router.cloud]\ncommand = ["true"]\nhealth = "127.0.0.1:9651"\n',
    ]
    checks = [
        file_check(host, rise=1, fall=3),
        table("check", name="link", interface="eth1"),
        table("check", name="process", process=["vrrp-xdp-runner"], weight=2),
        table("check", name="port", tcp="127.0.0.1:9", weight=1, timeout="1s"),
        table("check", name="command", command=["true"], user="root", start_failed=False),
    ]
    top = f'{METRICS}attach = "{attach}"\nsbfd_allow = ["192.0.2.0/24"]\n'
    return top + "".join(routers + checks) + table("group", name="edge", on_change=[tell])


def fields(value, path=""):
    """The path and the type of everything in a JSON value."""
    if isinstance(value, dict):
        return {f for key in value for f in fields(value[key], f"{path}.{key}")} | {(path, dict)}
    if isinstance(value, list):
        return {f for item in value for f in fields(item, f"{path}[]")} | {(path, list)}
    return {(path, type(value))}


def metric_names(host):
    """Each with the names of its labels."""
    samples = re.findall(r"^(\w+)(\{.*\})? ", fetch(host)[1], re.M)
    return {(name, key) for name, text in samples for key in ["", *re.findall(r'(\w+)="', text)]}


def roles(daemon):
    return [(r["state"], r["transitions"], r["virtual_mac"]) for r in daemon.status()["routers"]]


def routing(host):
    routes = (host.run("ip", f, *"route show table all proto 212".split()) for f in ("-4", "-6"))
    return [*routes, host.run("ip", "rule")]


def await_protection(backup):
    def is_settled():
        routers = backup.status()["routers"]
        wanted = [("backup", router["detect"] != "none") for router in routers]
        return [(router["state"], router["protected"]) for router in routers] == wanted

    wait_for(is_settled, "BFD to be Up", timeout=20)


@pytest.mark.parametrize(
    "attach, how, hook, user",
    [
        ("auto", signal.SIGUSR2, "tcx", "nobody"),
        ("xdp", signal.SIGKILL, "tcx", "root"),
        ("auto", signal.SIGUSR2, "cls_bpf", "nobody"),
    ],
    ids=str,
)
def test_a_pair_upgrades_under_a_pinging_client(
    lan, a, b, client, release, attach, how, hook, user
):
    second_lan(lan, a, b, client)
    for host in (a, b):
        tcx.require_tcx(host) if hook == "tcx" else pretend(host, "no-tcx")
    configs = rich_configuration(a, 250, attach), rich_configuration(b, 100, attach)
    untouched = {key: value for key, value in host_state(a).items() if key != "files"}
    active = Daemon(a, configs[0], binary=release)
    active.wait("active", timeout=20)
    backup = Daemon(b, configs[1], binary=release)
    await_protection(backup)
    daemons = (backup, active)
    wait_for(lambda: active.router(4)["cloud"]["attached"], "the provider")
    before = {
        d: (roles(d), fields(d.status()), metric_names(d.host), lines_of(d.host), routing(d.host))
        for d in daemons
    }
    pingers = [Pinger(client, address, "5ms", "2m") for address in SERVED]

    for daemon in daemons:
        daemon.binary = BINARY
        daemon.flags += ("--default-user", user)  # As the package's new unit does.
        daemon.restart(how)
        await_adverts(backup, 8)  # Longer than the lease, with a pair of mixed releases first.
        await_protection(backup)

    assert [pinger.stop().lost for pinger in pingers] == [0] * len(SERVED)
    for daemon in daemons:
        old_roles, old_fields, old_metrics, told, old_routing = before[daemon]
        assert roles(daemon) == old_roles and lines_of(daemon.host) == told
        # These tell of a takeover, a call or a stall that only the old daemon had.
        lost = {path for path, _ in old_fields - fields(daemon.status())}
        excused = re.compile(r"recent_transitions|cloud\..*_us|warnings\[")
        assert not {path for path in lost if not excused.search(path)}
        lost = {name for name, _ in old_metrics - metric_names(daemon.host)}
        assert lost <= {"vrrp_xdp_router_cloud_attach_seconds", "vrrp_xdp_cloud_last_call_seconds"}
        assert routing(daemon.host) == old_routing
        assert {i["tc_hook"] for i in daemon.status()["interfaces"]} == {hook}

    lan.cut("a", "a-eth1")
    backup.wait("active")
    reasons = [router["last_transition"]["reason"] for router in backup.status()["routers"]]
    assert reasons == ["bfd-timeout"] * 4 + ["advert-timeout"]
    assert {line for line in lines_of(b) if line.startswith("web active")} == {
        line for line in lines_of(a) if line.startswith("web active")
    } != set()
    active.stop()
    assert {key: value for key, value in host_state(a).items() if key != "files"} == untouched


def test_an_upgrade_keeps_a_drain_and_the_xdp_that_auto_chose(a, release):
    a.ip("tuntap add tap0 mode tap", "link set tap0 up")  # Its driver has native XDP.
    daemon = Daemon(a, router_table(interface="tap0"), binary=release)
    daemon.cli("drain", "--force")
    assert daemon.status()["interfaces"][0]["attach"] == "xdp"
    daemon.binary = BINARY
    daemon.restart(signal.SIGUSR2)
    assert daemon.status()["interfaces"][0]["attach"] == "xdp" and daemon.router()["drained"]


def test_the_releases_pinned_maps_keep_their_fields(a, release):
    def names(binary):
        daemon = Daemon(a, router_table(priority=255, detect="p2mp"), binary=binary)
        maps = [p.name for p in a.pin_dir.iterdir() if not re.match("events|.*program", p.name)]
        wait_for(lambda: a.dump("sessions"), "a session")
        found = {path for name in maps for path, _ in fields(a.dump(name), name)}
        daemon.stop()
        return found

    released = names(release)
    assert "routers[].value.lease_end_ns" in released and not released - names(BINARY)


def test_every_command_and_flag_of_the_release_is_still_there(release):
    def help_of(binary, *command):
        return subprocess.check_output([binary, *command, "--help"], text=True)

    def flags(text):
        return set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text))

    commands = re.findall(r"^  (\w+)  ", help_of(release).lower().split("subcommands:")[1], re.M)
    assert len(commands) == 10
    for command in [[], *([name] for name in commands)]:
        assert flags(help_of(release, *command)) <= flags(help_of(BINARY, *command)), command


def test_every_key_that_the_release_reads_is_still_read(release):
    """The source says which keys are read, so none is missed because no example has it."""
    getter = r'(?:\.|->|read_\w+\(\w+, )(?:\w+\()?"([a-z0-9_]+)"'

    def keys(tree):
        files = (file for file in tree.rglob("*.cpp") if file.parent.name != "keepalived")
        return {k for file in files for k in re.findall(getter, file.read_text())}

    released = keys(release.parent / "source/user/config")
    assert len(released) > 70 and not released - keys(SOURCE / "user/config")


def test_events_keep_their_fields(a, release):
    def first_transition(binary):
        daemon = Daemon(a, router_table(advert_interval="1s"), binary=binary)
        watcher = watch(daemon, "--json")
        event = next(e for e in map(json.loads, watcher.stdout) if e["event"] == "transition")
        daemon.end(signal.SIGKILL)
        a.run(BINARY, "cleanup", *daemon.directories)
        return fields(event)

    assert first_transition(release) <= first_transition(BINARY)
