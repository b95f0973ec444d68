"""A new daemon finds what the last one left."""

import signal
import struct
import time

import pytest

from helpers import DETECTORS, VIP, await_adverts, await_bfd_packets, await_log, configuration
from helpers import discriminators, edited, holders, host_state, outage_until, slow_group, start
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.lan import VIP4
from lab.traffic.pinger import Pinger
from other_host import pretend
from packets import VMAC4

ENDINGS = [signal.SIGUSR2, signal.SIGKILL]


def programs(host):
    return [
        host.ip("link show eth0").split("prog/xdp")[-1],
        *host_state(host)["filters"],
        host.run("tc", "filter", "show", "dev", "vrrp-xdp1", "ingress"),
    ]


@pytest.mark.parametrize(
    "detect, family, attach", [("sbfd", 4, "xdp"), ("p2p", 6, "tc"), ("p2mp", 4, "tc")]
)
def test_20_planned_restarts_and_20_crashes_of_each_router_move_nothing(
    lan, a, b, client, detect, family, attach
):
    daemons = slow_group([a, b], [250, 100], family, f'attach = "{attach}"', detect=detect)
    active, backup = daemons
    active.wait("active", protected=True)

    def facts():
        routers = [daemon.router() for daemon in daemons]
        ports = [[s["value"]["local_port"] for s in h.dump("sessions")] for h in (a, b)]
        kept = [
            (r["state"], r["protected"], r["transitions"], r["last_transition"]) for r in routers
        ]
        return kept, ports, [discriminators(daemon) for daemon in daemons]

    before, usage = facts(), active.usage()
    pinger = Pinger(client, VIP[family], "1ms", "5m")

    for daemon in daemons:
        for how in ENDINGS * 20:
            daemon.restart(how)

    assert pinger.stop().lost == 0
    assert facts() == before and active.usage().map_entries == usage.map_entries
    assert [len(daemon.transitions()) for daemon in daemons] == [2, 1]
    lan.cut("a")
    assert backup.wait("active", timeout=5)["last_transition"]["reason"] == "bfd-timeout"


@pytest.mark.parametrize("how", ENDINGS)
def test_the_new_daemon_swaps_in_its_programs_and_leaves_nothing_when_it_stops(a, how):
    pretend(a, "no-tcx")
    before = host_state(a)
    daemon = start(a, top='attach = "xdp"', advert_interval="10s", priority=255)
    old = programs(a)

    assert daemon.end(how) == (0 if how == signal.SIGUSR2 else -how)
    assert VMAC4 in a.run("bridge", "fdb") and VIP4 in a.addresses()
    daemon.start()

    assert all(new != was and new.count(" id ") == 1 for new, was in zip(programs(a), old))
    daemon.stop()
    assert host_state(a) == before


def test_a_bridge_serves_the_virtual_mac_while_no_daemon_runs(a, client):
    a.ip("link add br0 up type bridge", "link set eth0 master br0", "address flush dev eth0")
    a.ip(f"address add {a.ipv4}/24 dev br0")
    daemon = start(a, interface="br0", advert_interval="10s", priority=255)
    daemon.wait("active")
    daemon.end(signal.SIGUSR2)
    assert client.reaches(VIP4)
    a.run(BINARY, "cleanup", *daemon.directories)
    assert "PROMISC" not in a.ip("link show br0")


@pytest.mark.parametrize("detect", DETECTORS)
def test_a_restart_with_another_detector_and_without_a_router_is_a_reload(a, b, detect):
    def config(priority, first_detector, second=True):
        keys = {"priority": priority, "advert_interval": "1s"}
        other = router_table(vrid=52, addresses=["192.0.2.101/24"], detect=detect, **keys)
        return router_table(detect=first_detector, **keys) + (other if second else "")

    active = Daemon(a, config(255, detect))
    backup = Daemon(b, config(100, detect))
    backup.wait("backup", protected=True)

    active.restart(signal.SIGUSR2, config(255, "none", second=False))

    wait_for(lambda: backup.router(1)["state"] == "active", "the second router to be handed over")
    assert backup.router(1)["last_transition"]["reason"] == "active-resigned"
    wait_for(lambda: not backup.router()["protected"], "BFD to be given up")
    await_adverts(backup, 1)
    assert backup.router()["transitions"] == 1


def test_a_daemon_that_starts_after_the_lease_does_not_take_the_role_back(a, b):
    active, backup = slow_group([a, b], [250, 100], advert_interval="300ms", preempt=False)
    active.end(signal.SIGKILL)
    backup.wait("active")
    active.start()
    assert active.wait("backup", protected=True)["transitions"] == 1
    assert holders(VIP4, a, b) == ["b"]


@pytest.mark.parametrize("fault", ["version", "no version", "missing map"])
def test_a_layout_that_cannot_be_adopted_gets_a_handover_and_a_fresh_start(a, b, client, fault):
    before = host_state(a)
    active, backup = slow_group([a, b], [250, 100], top='attach = "xdp"', preempt=False)
    pinger = Pinger(client, VIP4, "1ms")
    active.end(signal.SIGUSR2)
    if fault == "version":
        value = struct.pack("QQ", 999, a.dump("layout")[0]["value"]["namespace_cookie"])
        layout = a.pin_dir / "layout"
        a.run("bpftool", "map", "update", "pinned", layout, "key", 0, 0, 0, 0, "value", *value)
    else:
        (a.pin_dir / ("layout" if fault == "no version" else "watches")).unlink()

    active.start()

    assert backup.wait("active")["last_transition"]["reason"] == "active-resigned"
    assert outage_until(pinger, client, VIP4) < 1
    await_log(active, "cannot be adopted")
    assert active.router()["state"] == "backup" and holders(VIP4, a, b) == ["b"]
    active.stop()
    assert host_state(a) == before


def test_a_start_that_fails_leaves_the_old_state_for_the_next(a, b):
    active, backup = slow_group([a, b], [250, 100])
    good = active.config_file.read_text()
    with pytest.raises(RuntimeError, match="unknown key"):
        active.restart(signal.SIGUSR2, edited(active, "vrid", "vird"))
    await_bfd_packets(backup, 10)
    active.config_file.write_text(good)
    active.start()
    assert (active.router()["state"], backup.router()["transitions"]) == ("active", 1)


@pytest.mark.parametrize("attach", ["xdp", "tc"])
def test_cleanup_hands_over_and_removes_all_that_is_ours_and_nothing_else(a, b, client, attach):
    a.run("tc", "qdisc", "add", "dev", "eth0", "clsact")
    a.run("bridge", "fdb", "add", "00:00:5e:00:01:07", "dev", "eth0", "self")
    a.ip("address add 192.0.2.77/24 dev eth0")
    before = host_state(a)
    active, backup = slow_group([a, b], [250, 100], top=f'attach = "{attach}"')
    refused = a.attempt(BINARY, "cleanup", *active.directories)
    assert refused.returncode == 1 and "another vrrp-xdp is running" in refused.stderr
    pinger = Pinger(client, VIP4, "1ms")
    active.end(signal.SIGKILL)

    assert "removed" in a.run(BINARY, "cleanup", *active.directories)

    assert host_state(a) == before
    assert backup.router()["last_transition"]["reason"] == "active-resigned"
    assert outage_until(pinger, client, VIP4) < 1
    assert "nothing" in a.run(BINARY, "cleanup", *active.directories)
    assert host_state(a) == before


def test_cleanup_spares_other_files_in_both_directories(a):
    daemon = Daemon(a, configuration(6, priority=255))
    daemon.end(signal.SIGKILL)
    (daemon.run_dir / "notes").write_text("")
    (a.pin_dir / "theirs").mkdir()
    a.run(BINARY, "cleanup", *daemon.directories)
    left = [*daemon.run_dir.iterdir(), *a.pin_dir.iterdir()]
    assert [path.name for path in left] == ["notes", "theirs"]


@pytest.mark.parametrize("detect", DETECTORS)
def test_sigusr2_leaves_a_whole_lease_on_every_gate_and_on_bfd(a, detect):
    keys = {
        "priority": 255,
        "detect": detect,
        "p2p_peers": [{"address": "192.0.2.2", "priority": 1}],
    }
    a.ip("neighbor add 192.0.2.2 lladdr 02:00:00:00:00:02 dev eth0")
    second = router_table(vrid=52, addresses=["192.0.2.101/24"], advert_interval="10s", **keys)
    daemon = Daemon(a, router_table(advert_interval="10s", **keys) + second)
    wait_for(lambda: a.dump("reflectors") + a.dump("sessions"), "BFD to start")
    asked = time.monotonic_ns()
    daemon.end(signal.SIGUSR2)
    entries = a.dump("routers") + a.dump("reflectors") + a.dump("sessions")
    (end,) = {entry["value"]["lease_end_ns"] for entry in entries}
    assert len(entries) == 3 and end > asked + 30 * 10**9


def test_a_reflector_that_backups_still_probe_survives_a_restart(a, b):
    active, backup = slow_group([a, b], [250, 100], advert_interval="2s")
    active.reload(active.config_file.read_text() + 'detect = "none"')
    active.restart(signal.SIGKILL)
    await_bfd_packets(backup, 20)
    assert backup.router()["transitions"] == 1


def test_a_second_daemon_that_cannot_see_the_firsts_files_is_refused(a):
    daemon = start(a)
    script = f"""mount -t tmpfs run {daemon.run_dir} && mount -t bpf bpf {a.pin_dir} && "$@" """
    done = a.attempt(
        "unshare", "--mount", "sh", "-c", script, "sh", BINARY, "cleanup", *daemon.directories
    )
    assert f"as process {daemon.process.pid}" in done.stderr
    assert "vrrp-xdp0" in a.ip("link")
