"""An upgrade to maps of another shape copies them, and moves nothing.

The release runs with every hash map at half its size, so this build can share none of them.
"""

import json
import signal

import pytest

from helpers import await_adverts
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.released import released_binary
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.traffic.pinger import Pinger
from other_host import pretend

ROUTERS = {"sbfd": "192.0.2.100", "p2p": "192.0.2.101", "p2mp": "192.0.2.102"}
COPIED = ["routers", "records", "addresses", "reflectors", "sessions", "origins", "watches"]


def configuration(priority, attach):
    """Adverts are so slow that only BFD can move a router while the test runs."""
    keys = {"priority": priority, "advert_interval": "2s", "bfd_multiplier": 20}
    return f'attach = "{attach}"\n' + "".join(
        router_table(**keys, vrid=51 + i, detect=detect, addresses=[f"{address}/24"])
        for i, (detect, address) in enumerate(ROUTERS.items())
    )


def map_ids(host):
    shown = (host.run("bpftool", "-j", "map", "show", "pinned", host.pin_dir / n) for n in COPIED)
    return {json.loads(text)["id"] for text in shown}


def sessions(daemon):
    """Each session's state and discriminators, which a new handshake would change."""
    return [
        (router["state"], router["transitions"], router["counters"]["inconsistencies"])
        + tuple(
            (s["state"], s.get("reflector_discriminator"), s.get("local", {}).get("discriminator"))
            for s in router["bfd"]
        )
        for router in daemon.status()["routers"]
    ]


def is_protected(daemon):
    return all(router["protected"] for router in daemon.status()["routers"])


@pytest.mark.parametrize("attach, how", [("auto", signal.SIGUSR2), ("xdp", signal.SIGKILL)])
def test_maps_of_another_shape_are_copied_under_a_pinging_client(lan, a, b, client, attach, how):
    differences = [pretend(host, "smaller-maps") for host in (a, b)]
    active = Daemon(a, configuration(250, attach), binary=released_binary())
    backup = Daemon(b, configuration(100, attach), binary=released_binary())
    wait_for(lambda: is_protected(backup) and is_protected(active), "BFD to be Up", timeout=30)
    for difference in differences:
        difference.unlink()
    before = [sessions(daemon) for daemon in (active, backup)]
    pingers = [Pinger(client, address, "5ms", "2m") for address in ROUTERS.values()]

    for daemon in (backup, active):
        former_maps, reflected = map_ids(daemon.host), active.status()["kernel"]["reflected"]
        daemon.binary = BINARY
        daemon.restart(how)
        assert not former_maps & map_ids(daemon.host)
        await_adverts(backup, 4)
        assert [sessions(daemon) for daemon in (active, backup)] == before
        assert active.status()["kernel"]["reflected"] > reflected

    assert [pinger.stop().lost for pinger in pingers] == [0] * len(ROUTERS)
    lan.cut("a")
    wait_for(lambda: all(r["state"] == "active" for r in backup.status()["routers"]), "a failover")
    assert {r["last_transition"]["reason"] for r in backup.status()["routers"]} == {"bfd-timeout"}
