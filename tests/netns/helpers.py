"""The starting points that many tests share."""

import json
import time

import tcx
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table, table
from lab.topology.lan import VIP4, VIP6
from packets import advert, advert_v2, send

VIP = {4: VIP4, 6: VIP6}
PEER_MESSAGES = "arp daddr ip 224.0.0.18"  # For Lan.block.
DETECTORS = ["sbfd", "p2p", "p2mp"]
# A restart must end within three adverts. On a busy machine, loading the programs takes a second.
OUTLASTS_A_RESTART = {"advert_interval": "700ms"}
ADDRESSES = {4: [f"{VIP4}/24"], 6: [f"{VIP6}/64"]}


def configuration(family=4, top="", **keys):
    """Adverts are every 200 ms unless a test says otherwise, so that elections are quick."""
    keys = {"addresses": ADDRESSES[family], "advert_interval": "200ms", **keys}
    return top + "\n" + router_table(**keys)


def start(host, family=4, top="", **keys):
    return Daemon(host, configuration(family, top, **keys))


def slow_group(hosts, priorities, family=4, top="", **keys):
    """With 10 s adverts only BFD can explain a failover within a second.

    The first host would take 30 s to elect itself, so a priority 0 advert hurries it.
    """
    keys = {"advert_interval": "10s", **keys}
    daemons = [start(h, family, top, priority=p, **keys) for h, p in zip(hosts, priorities)]
    if keys.get("version") == 2:
        send(hosts[-1], advert_v2(hosts[-1], 0, 10, keys.get("password", "")))
    else:
        send(hosts[-1], advert(hosts[-1], 0, family))
    daemons[0].wait("active")
    for daemon in daemons[1:2] if keys.get("detect") == "p2p" else daemons[1:]:
        daemon.wait("backup", protected=True)
    return daemons


def restack(host, *commands):
    """Moves the host's addresses from eth0 to lan0, which the commands make on top of it."""
    host.ip(
        "address flush dev eth0",
        *commands,
        "link set lan0 up",
        f"address add {host.ipv4}/24 dev lan0",
        f"address add {host.ipv6}/64 dev lan0",
    )
    wait_for(lambda: any(a.startswith("fe80") for a in host.addresses("lan0")), "lan0")


def assert_fails_over_by_bfd(lan, a, b, client, family=4, each=None, bystanders=(), **keys):
    """The client is served by a alone, and after a cut by b. `each` has one host's own keys."""
    keys = {"advert_interval": "500ms", "bfd_interval": "20ms", "bfd_multiplier": 10, **keys}
    each, device, address = each or {a: {}, b: {}}, keys.get("interface", "eth0"), VIP[family]
    keys = {"addresses": ADDRESSES[family], **keys}
    active = Daemon(a, router_table(priority=250, **keys, **each[a]))
    active.wait("active")
    backup = Daemon(b, router_table(**keys, **each[b]))
    backup.wait("backup", protected=True)
    assert all(host.reaches(address) for host in (client, *bystanders))
    assert holders(address, a, b, device=device) == ["a"]

    lan.cut("a")
    router = backup.wait("active")
    assert (router["transitions"], router["last_transition"]["reason"]) == (2, "bfd-timeout")
    assert client.reaches(address)
    return active, backup


def file_check(host, name="ready", **keys):
    """A quick check that passes until the file of its name is removed."""
    (host.directory / name).touch()
    return table("check", name=name, file=host.directory / name, interval="50ms", **keys)


def script(host, name, body):
    """A shell script that runs in the host's directory."""
    file = host.directory / f"{name}.sh"
    file.write_text(f"#!/bin/sh\ncd {host.directory}\n{body}\n")
    file.chmod(0o755)
    return file


def lines_of(host, name="told"):
    file = host.directory / name
    return file.read_text().splitlines() if file.exists() else []


def await_lines(host, wanted, name="told"):
    wait_for(lambda: len(lines_of(host, name)) >= len(wanted), f"{wanted} from {host.name}")
    assert lines_of(host, name) == wanted


def second_lan(lan, *hosts):
    """Host N gets 198.51.100.N and 2001:db8:1::N on eth1."""
    lan.add_segment("far")
    for host in hosts:
        lan.plug(
            host, "eth1", "far", f"198.51.100.{host.number}/24", f"2001:db8:1::{host.number}/64"
        )


def neighbor(host, address):
    entries = json.loads(host.run("ip", "-json", "neighbor", "show", address))
    return entries[0].get("lladdr") if entries else None


def holders(address, *hosts, device="eth0"):
    return [host.name for host in hosts if address in host.addresses(device)]


def await_holders(address, hosts, names):
    wait_for(lambda: holders(address, *hosts) == names, f"{address} to be on {names}")


def await_adverts(daemon, count):
    """Lets `count` more adverts reach a router: the way to see that nothing happens."""

    def received():
        return daemon.router()["counters"]["adverts_received"]

    wanted = received() + count
    wait_for(lambda: received() >= wanted, f"{count} adverts")


def await_bfd_packets(daemon, count):
    """As await_adverts, for the BFD of any detector."""

    def received():
        kernel = daemon.status()["kernel"]
        return kernel["packets_received"] + kernel["replies"]

    wanted = received() + count
    wait_for(lambda: received() >= wanted, f"{count} BFD packets", timeout=20)


def await_warning(daemon, text):
    return wait_for(
        lambda: next((w for w in daemon.router()["warnings"] if text in w), None),
        f"a warning of {text!r}",
    )


def await_log(daemon, text, count=1):
    wait_for(lambda: daemon.log().count(text) >= count, f"{text!r} in the log")


def edited(daemon, old, new):
    """The daemon's configuration with one change."""
    text = daemon.config_file.read_text()
    assert old in text
    return text.replace(old, new)


def discriminators(daemon):
    return [
        {key: value for key, value in {**s, **s.get("local", {})}.items() if "discriminator" in key}
        for s in daemon.router()["bfd"]
    ]


def outage_until(pinger, client, address):
    """The longest silence, in seconds, once the client is served again."""
    wait_for(lambda: client.reaches(address), f"{address} to answer")
    time.sleep(0.05)
    return pinger.stop().length


def host_state(host):
    """All that the daemon could leave behind."""
    links = json.loads(host.run("ip", "-json", "-details", "address"))
    for address in (address for link in links for address in link["addr_info"]):
        del address["valid_life_time"], address["preferred_life_time"]
    return {
        "links": links,
        "routes": [
            host.run("ip", family, "route", "show", "table", "all") for family in ("-4", "-6")
        ],
        "rules": [host.run("ip", family, "rule") for family in ("-4", "-6")],
        "qdiscs": host.run("tc", "qdisc"),
        "filters": [
            host.run("tc", "filter", "show", "dev", "eth0", d) for d in ("ingress", "egress")
        ],
        "tcx": [tcx.programs(host, direction) for direction in tcx.HOOKS],
        "mac filter": host.run("bridge", "fdb"),
        "groups": host.run("ip", "maddress"),
        "sysctls": host.run("sysctl", "-a", "-r", r"^net\.ipv[46]\.conf"),
        "files": sorted(
            p.name for p in host.directory.iterdir() if p.suffix not in (".toml", ".log")
        ),
        "pins": host.pin_dir.exists(),
    }
