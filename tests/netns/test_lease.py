"""The daemon dies, stalls or is frozen, and the kernel answers for it only so long."""

import fcntl
import os
import signal
import socket
import time

import pytest

from helpers import DETECTORS, VIP, await_adverts, await_holders, await_log, configuration
from helpers import holders, neighbor, outage_until, slow_group, start
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.lan import VIP4, VIP6
from lab.traffic.capture import owners
from lab.traffic.load import stall
from lab.traffic.pinger import Pinger


@pytest.mark.parametrize("detect", DETECTORS)
@pytest.mark.parametrize("family, virtual_mac", [(4, True), (4, False), (6, True), (6, False)])
def test_kill_9_costs_at_most_two_detection_times_and_leaves_one_owner(
    lan, a, b, client, detect, family, virtual_mac
):
    """At priority 1 plain VRRP would take a second from the end of the lease."""
    keys = {"detect": detect, "virtual_mac": virtual_mac, "bfd_interval": "100ms"}
    active, backup = slow_group([a, b], [250, 1], family, advert_interval="1s", **keys)
    pinger = Pinger(client, VIP[family], "1ms")

    active.process.kill()

    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"
    assert outage_until(pinger, client, VIP[family]) <= 2 * 0.3
    assert holders(VIP[family], a, b) == ["a", "b"]  # So it is the fence that silences a.
    assert owners(lan, client, VIP[family]) == ["b"]


def test_routers_that_share_bfd_lose_their_leases_together(a):
    first = router_table(priority=255)
    daemon = Daemon(a, first)
    time.sleep(0.4)  # Out of step with the first.
    daemon.reload(first + router_table(vrid=52, priority=255, addresses=["192.0.2.101/24"]))
    daemon.process.kill()
    ends = [entry["value"]["lease_end_ns"] for entry in a.dump("routers") + a.dump("reflectors")]
    assert len(ends) == 3 and len(set(ends)) == 1


def test_a_dead_daemons_addresses_go_and_take_nothing_with_them(a):
    foreign = router_table(
        vrid=52, priority=255, addresses=["198.51.100.1/24"], advert_interval="100ms"
    )
    routes = a.run("ip", "-6", "route")
    daemon = Daemon(a, configuration(4) + configuration(6) + foreign)
    daemon.wait("active")
    a.ip("address add 198.51.100.9/24 dev eth0")
    wait_for(lambda: "forever" in a.ip("address show to 198.51.100.1"), "a renewal")
    time.sleep(5)  # A whole lifetime.
    assert {VIP4, VIP6} <= set(a.addresses()) and "putting it back" not in daemon.log()

    daemon.process.kill()

    wait_for(lambda: not {VIP4, VIP6} & set(a.addresses()), "the addresses to go", timeout=8)
    assert "198.51.100.9" in a.addresses() and a.run("ip", "-6", "route") == routes


def test_a_full_log_pipe_and_a_client_that_never_reads_move_nothing(a, b):
    spare = "".join(
        router_table(interface="absent0", vrid=n, addresses=[f"198.51.100.{n}"])
        for n in range(1, 251)
    )
    config = configuration(priority=150) + spare
    active = Daemon(a, config)
    reader, writer = os.pipe()
    fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, 4096)
    active.stop()
    active.start(stderr=writer)
    backup = start(b)
    backup.wait("backup", protected=True)

    with socket.socket(socket.AF_UNIX) as deaf, open(reader, "rb", 0) as log:
        deaf.connect(str(active.run_dir / "control.sock"))
        deaf.send(b'{"command":"status"}\n')
        for _ in range(120):  # Each logs a hundred warnings.
            active.reload(config)
        await_adverts(backup, 10)
        assert backup.router()["transitions"] == 1
        assert any("lines of the log were lost" in w for w in active.status()["warnings"])
        os.set_blocking(reader, False)
        wait_for(lambda: b"lines were lost" in (log.read() or b""), "the log to own up", timeout=30)
    os.close(writer)


def test_a_stall_within_the_lease_is_reported_and_moves_nothing(a, b):
    active, backup = slow_group([a, b], [250, 100], advert_interval="1s")
    stall([active.process.pid], 1.2)
    await_log(active, "the daemon stalled")
    await_adverts(backup, 2)
    assert "stalled" in active.status()["warnings"][0] and backup.router()["transitions"] == 1


def freeze(lan, daemon, seconds, cut_after=0):
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(cut_after)
    lan.cut(daemon.host.name)
    time.sleep(seconds)
    lan.heal(daemon.host.name)
    daemon.process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("preempt", [True, False])
def test_an_active_that_was_frozen_and_cut_off_leaves_one_owner(lan, a, b, client, preempt):
    keys = {"advert_interval": "1s", "virtual_mac": False, "preempt": preempt}
    active, backup = slow_group([a, b], [250, 100], **keys)
    assert client.reaches(VIP4)
    winner = a if preempt else b

    freeze(lan, active, 5)

    pinger = Pinger(client, VIP4, "1ms", "20s")
    await_holders(VIP4, [a, b], [winner.name])
    (backup if preempt else active).wait("backup", protected=True)
    assert outage_until(pinger, client, VIP4) < 1
    assert neighbor(client, VIP4) == winner.mac and owners(lan, client, VIP4) == [winner.name]
    assert ("were fenced for" if preempt else "active -> backup (lease-expired)") in active.log()


@pytest.mark.parametrize("detect", DETECTORS)
@pytest.mark.parametrize("cut_after", [0, 1.2], ids=["at once", "with an advert unread"])
def test_a_backup_that_was_frozen_and_cut_off_does_not_take_over(lan, a, b, detect, cut_after):
    _, backup = slow_group([a, b], [250, 100], detect=detect, advert_interval="1s")
    freeze(lan, backup, 5, cut_after)
    await_adverts(backup, 3)
    assert backup.wait("backup", protected=True)["transitions"] == 1


def test_a_backup_that_was_stopped_still_takes_over_from_a_dead_active(lan, a, b):
    _, backup = slow_group([a, b], [250, 100])
    backup.process.send_signal(signal.SIGSTOP)
    lan.cut("a")
    time.sleep(0.3)
    backup.process.send_signal(signal.SIGCONT)
    assert backup.wait("active", timeout=8)["last_transition"]["reason"] == "bfd-timeout"
