"""One keepalived.conf, run by keepalived or, imported, by vrrp-xdp; and what each does with it."""

import contextlib
import json
import re

from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.keepalived import Keepalived
from lab.daemons.vrrp_xdp import Daemon

ADVERTS = "meta l4proto 112"
ROUTE_FIELDS = "type dst gateway dev table prefsrc metric metrics nexthops flags".split()


class Original(Keepalived):
    def __init__(self, host, text):
        # Or the host's own ARP requests would tie an address on a macvlan to the parent's MAC.
        host.sysctl("ipv4/conf/all/arp_announce", 2)
        super().__init__(host, text)

    def states(self):
        """Whether each instance is Active."""
        changes = re.findall(r"\((\S+)\) Entering (\w+) STATE", self.log())
        return {name: state == "MASTER" for name, state in changes}

    def stop(self):
        self.process.terminate()
        self.process.wait(timeout=10)


class Imported(Daemon):
    def __init__(self, host, text):
        file = host.directory / "keepalived.conf"
        file.write_text(text)
        super().__init__(host, host.run(BINARY, "import", file))

    def states(self):
        return {router["name"]: router["state"] == "active" for router in self.status()["routers"]}


def await_active(*daemons):
    def all_active():
        return all(set(daemon.states().values()) == {True} for daemon in daemons)

    wait_for(all_active, f"{[daemon.host.name for daemon in daemons]} to be Active", timeout=20)


def await_backup(daemon):
    wait_for(lambda: not any(daemon.states().values()), f"{daemon.host.name} to give way")


def network_state(host):
    """Addresses, routes and rules, each as text. A macvlan of keepalived's counts as its parent.

    vrrp-xdp deprecates a link-local address on purpose, so that is not compared.
    """

    def listed(*command):
        return json.loads(host.run("ip", "-json", "-details", *command))

    links = listed("address")
    parents = {
        link["ifname"]: link["link"]
        for link in links
        if link.get("linkinfo", {}).get("info_kind") == "macvlan"
    }
    state = {
        f"address {a['local']}/{a['prefixlen']} on {parents.get(link['ifname'], link['ifname'])}"
        + (" deprecated" if a.get("deprecated") and a["scope"] != "link" else "")
        for link in links
        for a in link["addr_info"]
    }
    for family in ("-4", "-6"):
        for route in listed(family, "route", "show", "table", "all"):
            if route["protocol"] == "kernel" and route["table"] == "local":
                continue  # These follow from the addresses.
            if route["protocol"] == "kernel":
                route.pop("prefsrc", None)  # Of several instances in a subnet, any may be first.
            if route.get("dev") in parents:
                route["dev"] = parents[route["dev"]]
            state.add(f"route {family} {[(f, route[f]) for f in ROUTE_FIELDS if f in route]}")
        for rule in listed(family, "rule"):
            del rule["protocol"]  # It names the daemon.
            state.add(f"rule {family} {rule}")
    return state


def await_same(original, imported, what):
    """Returns the set that the two functions come to agree on, or fails with their difference."""
    sets = []

    def agree():
        sets[:] = original(), imported()
        return sets[0] == sets[1]

    with contextlib.suppress(TimeoutError):
        wait_for(agree, what)
    theirs, ours = sets
    assert theirs == ours, f"{what}: only keepalived has {theirs - ours}, only we {ours - theirs}"
    return ours
