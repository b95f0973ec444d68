"""With the release on one side, a partial fault ends no worse than it does between two of those."""

import time

import pytest

from helpers import configuration, file_check, holders
from lab.daemons.released import released_binary
from lab.daemons.vrrp_xdp import Daemon
from lab.topology.faults import block_adverts, cut_briefly, deafen
from lab.topology.lan import VIP4
from partial import await_served, transitions

sides = pytest.mark.parametrize("old", ["a", "b"])


def mixed_pair(a, b, old, **keys):
    def start(host, priority):
        binary = released_binary() if host.name == old else None
        return Daemon(
            host, configuration(priority=priority, bfd_interval="20ms", **keys), binary=binary
        )

    active = start(a, 150)
    active.wait("active")
    backup = start(b, 100)
    backup.wait("backup", protected=True)
    return active, backup


@sides
@pytest.mark.parametrize("detect", ["sbfd", "p2p", "p2mp"])
def test_cuts_end_as_before_and_nobody_warns_of_the_other(lan, a, b, client, old, detect):
    active, backup = mixed_pair(a, b, old, detect=detect)
    time.sleep(0.5)  # A hello goes out.
    assert not active.warnings() and not backup.warnings()
    cut_briefly(lan, "b", 0.2)
    backup.wait("backup", protected=True)
    assert transitions(active) == [2] and client.reaches(VIP4)
    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"
    assert client.reaches(VIP4)


@sides
def test_blocked_adverts_leave_the_client_served(lan, a, b, client, old):
    _, backup = mixed_pair(a, b, old)
    block_adverts(lan)
    backup.wait("active")
    await_served(client, 4)
    lan.unblock()
    backup.wait("backup", protected=True)


@pytest.mark.parametrize("detect", ["sbfd", "p2p"])
def test_the_release_takes_over_from_a_deaf_active(lan, a, b, client, detect):
    active, backup = mixed_pair(a, b, "b", detect=detect)
    deafen(lan, "a")
    active.wait("active", quiet=True)
    backup.wait("active")
    await_served(client, 4)


def test_the_release_takes_an_offer(a, b):
    keys = {"preempt": False}
    active = Daemon(
        a,
        configuration(priority=150, checks=["ready"], **keys)
        + file_check(a, on_failure="handover"),
    )
    active.wait("active")
    Daemon(b, configuration(**keys), binary=released_binary()).wait("backup", protected=True)
    (a.directory / "ready").unlink()
    active.wait("backup")
    assert holders(VIP4, b) == ["b"]
