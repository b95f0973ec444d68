"""A reload applies the difference, or nothing."""

import re
import signal
import time

import pytest

from helpers import DETECTORS, await_adverts, await_bfd_packets, await_holders, await_log
from helpers import await_warning, configuration, discriminators, edited, holders, host_state
from helpers import neighbor, outage_until, slow_group, start
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.lan import VIP4
from lab.traffic.capture import owners
from lab.traffic.pinger import Pinger
from packets import VMAC4

SECOND = "192.0.2.101"


def extra_routers(round, **keys):
    return "".join(
        router_table(vrid=vrid, addresses=[f"192.0.2.{vrid}/24"], **keys)
        for vrid in range(110 + round % 3, 120, 1 + round % 4)
    )


@pytest.mark.parametrize("detect", DETECTORS)
def test_100_reloads_leave_other_routers_untouched(a, b, client, capture, detect):
    daemons = slow_group([a, b], [250, 100], detect=detect, advert_interval="500ms")
    daemons[0].wait("active", protected=True)
    bases = [daemon.config_file.read_text() for daemon in daemons]
    before, usage = list(map(discriminators, daemons)), daemons[0].usage()
    pinger = Pinger(client, VIP4, "10ms", "5m")
    since = time.time()

    for round in range(100):
        for daemon, base, priority in zip(daemons, bases, (255, 100)):
            daemon.reload(
                base
                + extra_routers(round, detect=detect, priority=priority, advert_interval="10ms")
            )
    for daemon, base in zip(daemons, bases):
        daemon.reload(base)

    assert pinger.stop().lost == 0
    assert [daemon.router()["transitions"] for daemon in daemons] == [2, 1]
    assert list(map(discriminators, daemons)) == before
    adverts = [
        f for f in capture.frames() if f.time > since and f.is_ipv4_advert() and f.data[35] == 51
    ]
    assert max(later.time - earlier.time for earlier, later in zip(adverts, adverts[1:])) < 0.75
    wait_for(lambda: daemons[0].usage().map_entries == usage.map_entries, "the maps to shrink")
    assert daemons[0].usage().descriptors <= usage.descriptors + 1
    assert daemons[0].usage().heap_bytes < usage.heap_bytes + 1_000_000


@pytest.mark.parametrize(
    "tail, line, cause",
    [
        ("priority =\n", 7, "not valid TOML"),
        ("priorty = 3\n", 7, 'did you mean "priority"'),
        (router_table(addresses=[SECOND]), 9, "51 is already used"),
        ('[[router]]\ninterface = "eth0"\nvrid = 52\naddresses = ["192.0.', 10, "not valid TOML"),
        ('[[router]]\ninterface = "eth0"\nvrid = 52\n', 7, "addresses is missing"),
    ],
    ids=["missing value", "unknown key", "duplicate", "truncated", "truncated at a line"],
)
def test_a_bad_file_is_refused_with_its_line_and_changes_nothing(a, tail, line, cause):
    daemon = start(a)
    daemon.wait("active")
    good, before = daemon.config_file.read_text(), host_state(a)
    daemon.config_file.write_text(edited(daemon, VIP4, "192.0.2.99") + tail)

    done = a.attempt(BINARY, "reload", "--run-dir", daemon.run_dir)

    assert done.returncode == 1 and "nothing has changed" in done.stderr
    assert re.search(rf"{daemon.config_file}:{line}: error: .*{cause}", done.stderr)
    assert host_state(a) == before and daemon.router()["transitions"] == 2
    assert "refused" in daemon.status()["warnings"][-1]
    assert "0 added, 0 changed, 0 removed" in daemon.reload(good)
    assert not any("refused" in warning for warning in daemon.status()["warnings"])


def test_a_file_that_would_put_a_running_router_in_fault_is_refused(a):
    daemon = start(a, 6)
    daemon.wait("active")
    with pytest.raises(RuntimeError, match="exceeds the MTU"):
        daemon.reload(configuration(6, addresses=[f"2001:db8::1:{n}" for n in range(100)]))
    a.ip("address add fe80::99/64 dev eth0")
    with pytest.raises(RuntimeError, match="would become a virtual address"):
        daemon.reload(configuration(6) + configuration(vrid=52, addresses=[a.link_local]))
    assert daemon.router()["transitions"] == 2


def test_sighup_reloads_and_a_daemon_with_no_file_says_so(a, b):
    daemon = start(a)
    daemon.config_file.write_text(configuration(priority=7))
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait("active", priority=7)
    with pytest.raises(RuntimeError, match="started with flags"):
        Daemon(b, None, "-i", "eth0", "--vrid", 7, "--address", SECOND).reload("")


def test_an_address_added_on_one_router_and_then_the_other_only_warns(a, b, client):
    active, backup = start(a, priority=150), start(b)
    backup.wait("backup", protected=True)
    both = [f"{VIP4}/24", f"{SECOND}/24"]

    backup.reload(configuration(addresses=both))
    await_warning(backup, "address mismatch")
    await_adverts(backup, 10)
    active.reload(configuration(priority=150, addresses=both))

    assert client.reaches(SECOND) and neighbor(client, SECOND) == VMAC4
    assert backup.wait("backup", warnings=[], protected=True)["transitions"] == 1
    active.reload(configuration(priority=150, addresses=both[1:]))
    assert holders(VIP4, a, b) == [] and active.router()["transitions"] == 2


@pytest.mark.parametrize("detect", DETECTORS)
def test_timers_and_the_hook_change_without_a_failover(lan, a, b, detect):
    daemons = slow_group(
        [a, b], [250, 100], top='attach = "tc"', detect=detect, bfd_interval="10ms"
    )
    backup = daemons[1]
    for old, new, interval_us in (('"10ms"', '"80ms"', 80_000), ('"80ms"', '"20ms"', 20_000)):
        for daemon in daemons:
            daemon.reload(edited(daemon, old, new))
        wait_for(lambda: backup.router()["bfd"][0]["interval_us"] == interval_us, "the new timing")
        await_bfd_packets(backup, 10)
    for old, new in (("tc", "xdp"), ("xdp", "tc")):
        for daemon in daemons:
            daemon.reload(edited(daemon, f'"{old}"', f'"{new}"'))
            assert ("prog/xdp" in daemon.host.ip("link show eth0")) == (new == "xdp")
    assert backup.wait("backup", protected=True)["transitions"] == 1
    lan.cut("a")
    assert backup.wait("active", timeout=5)["last_transition"]["reason"] == "bfd-timeout"


def test_the_detector_changes_without_a_failover(a, b):
    keys = {"advert_interval": "300ms"}
    active, backup = start(a, priority=150, **keys), start(b, **keys)
    for detect in ("p2p", "p2mp", "sbfd"):
        backup.wait("backup", protected=True)
        active.reload(configuration(priority=150, detect=detect, **keys))
        backup.wait("backup", protected=False)
        await_adverts(backup, 8)  # By now nothing of the old detector is left.
        backup.reload(configuration(detect=detect, **keys))
    assert backup.wait("backup", protected=True)["transitions"] == 1


def test_a_change_of_priority_moves_the_address_by_preemption(a, b):
    active, backup = start(a, priority=150), start(b)
    backup.wait("backup", protected=True)
    active.reload(configuration(priority=50))
    assert backup.wait("active")["last_transition"]["reason"] == "preempt"
    await_holders(VIP4, [a, b], ["b"])


def test_a_removed_router_hands_over_and_its_interface_is_left_as_it_was(a, b, client):
    before = host_state(a)["filters"], a.addresses()
    active, backup = slow_group([a, b], [250, 100])
    pinger = Pinger(client, VIP4, "1ms")

    assert "1 added, 0 changed, 1 removed" in active.reload(configuration(interface="absent0"))

    assert (host_state(a)["filters"], a.addresses()) == before
    assert backup.router()["last_transition"]["reason"] == "active-resigned"
    assert outage_until(pinger, client, VIP4) < 1
    await_log(active, "removed from the configuration; handed over")


@pytest.mark.parametrize("giver, taker", [(51, 52), (52, 51)])
def test_an_address_moves_from_one_router_to_another(lan, a, client, giver, taker):
    def config(holder):
        return "".join(
            configuration(
                vrid=vrid, addresses=[f"192.0.2.{vrid}/24"] + [f"{VIP4}/24"] * (vrid == holder)
            )
            for vrid in (51, 52)
        )

    daemon = Daemon(a, config(giver))
    daemon.wait("active")
    daemon.reload(config(taker))
    assert owners(lan, client, VIP4) == ["a"] and client.reaches(VIP4)
    assert neighbor(client, VIP4) == f"00:00:5e:00:01:{taker:02x}"
    assert daemon.warnings() == []


def test_the_virtual_mac_accept_mode_and_sbfd_allow_change_in_place(a, b, client):
    active, backup = start(a, priority=150), start(b, bfd_multiplier=255)
    backup.wait("backup", protected=True)
    assert client.reaches(VIP4)
    allow = 'sbfd_allow = ["192.0.2.3/29"]'

    active.reload(configuration(top=allow, priority=150, virtual_mac=False))
    wait_for(lambda: neighbor(client, VIP4) == a.mac, "the client to learn the new MAC")
    assert VMAC4 not in a.run("bridge", "fdb") and len(a.dump("allowed")) == 1

    active.reload(configuration(priority=150, accept=False))
    assert not client.reaches(VIP4) and VIP4 not in a.addresses() and a.dump("allowed") == []
    assert active.status()["kernel"]["source_not_allowed"] == 0
    assert (active.router()["transitions"], backup.router()["transitions"]) == (2, 1)
