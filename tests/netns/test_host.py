"""What the daemon does to its host, and what the host does to it."""

import signal
import time
from pathlib import Path

import pytest

import tcx
from helpers import ADDRESSES, DETECTORS, await_adverts, await_bfd_packets, await_log, configuration
from helpers import holders, host_state, neighbor, slow_group, start
from lab import EMPTY_PROGRAMS
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.lan import VIP4
from other_host import pretend
from packets import await_sent, is_probe, is_reply

DUAL_STACK = "".join(router_table(addresses=ADDRESSES[f], advert_interval="100ms") for f in (4, 6))


@pytest.mark.parametrize("attach", ["xdp", "tc"])
def test_sigterm_leaves_nothing_behind(a, attach):
    before = host_state(a)
    daemon = Daemon(a, f'attach = "{attach}"\n' + DUAL_STACK)
    daemon.wait("active")
    assert set(before["sysctls"].splitlines()) <= set(host_state(a)["sysctls"].splitlines())
    assert daemon.stop() == 0
    assert host_state(a) == before


@pytest.mark.parametrize("attach", ["xdp", "tc"])
def test_a_start_after_a_crash_clears_the_leftovers(a, b, attach):
    before = host_state(a)
    crashed = start(a, top='attach = "xdp"')
    crashed.wait("active")
    crashed.process.kill()
    start(b, priority=200).wait("active")
    assert VIP4 in a.addresses()

    daemon = start(a, top=f'attach = "{attach}"')
    daemon.wait("backup", protected=True)
    assert daemon.status()["interfaces"][0]["attach"] == attach
    assert holders(VIP4, a, b) == ["b"]
    daemon.stop()
    assert host_state(a) == before


def test_a_driver_that_refuses_xdp_gets_tc_and_a_reason(a):
    a.ip("link add few up numrxqueues 1 numtxqueues 4 type veth peer name many numtxqueues 4")
    a.ip("link set many up", "address add 198.51.100.1/24 dev few")
    daemon = start(a, top='attach = "xdp"', interface="few", addresses=["198.51.100.100/24"])
    daemon.wait("active")
    interface = daemon.status()["interfaces"][0]
    assert interface["attach"] == "tc" and "queues" in interface["attach_reason"]


def test_another_xdp_program_is_left_alone(a):
    a.ip(f"link set eth0 xdpdrv object {EMPTY_PROGRAMS} section xdp")
    before = host_state(a)
    daemon = start(a, top='attach = "xdp"')
    assert daemon.status()["interfaces"][0]["attach_reason"] == "another XDP program is attached"
    daemon.stop()
    assert host_state(a) == before


@pytest.mark.parametrize("priority, no_tcx", [(1, False), (1, True), (100, True)])
def test_other_tc_filters_still_see_traffic_and_outlive_us(a, client, priority, no_tcx):
    pretend(a, "no-tcx") if no_tcx else tcx.require_tcx(a)
    a.run("tc", "qdisc", "add", "dev", "eth0", "clsact")
    a.run(
        "tc",
        *f"filter add dev eth0 ingress prio {priority} protocol ip u32".split(),
        *f"match ip src {client.ipv4} action mirred egress mirror dev lo continue".split(),
    )
    daemon = start(a)
    daemon.wait("active")
    assert client.reaches(VIP4)
    assert ("another TC filter has priority 1" in daemon.show()) == (priority == 1 and no_tcx)
    daemon.stop()
    shown = a.run("tc", "-s", "filter", "show", "dev", "eth0", "ingress")
    assert " 1 pkt" in shown and "bpf" not in shown


def test_it_waits_for_an_interface_that_is_absent_deleted_or_renamed(lan, client):
    a = lan.host("a", 1, plugged=False)
    daemon = start(a)
    assert daemon.wait("fault")["warnings"] == ["eth0 does not exist; waiting for it"]
    for removal in (["link del eth0"], ["link set eth0 down", "link set eth0 name old"]):
        lan.plug_eth0(a)
        daemon.wait("active")
        assert client.reaches(VIP4)
        a.ip(*removal)
        wait_for(lambda: daemon.status()["interfaces"][0]["attach"] == "none", "the link to go")
    assert VIP4 not in a.addresses("old")
    assert "clsact" not in a.run("tc", "qdisc", "show", "dev", "old")
    assert daemon.stop() == 0


def test_an_active_that_loses_carrier_lets_go(lan, a, b):
    active, backup = slow_group([a, b], [250, 100])
    lan.switch.ip("link set dev a down")
    assert "eth0 is down" in active.wait("fault")["last_transition"]["detail"]
    backup.wait("active", timeout=5)
    assert holders(VIP4, a, b) == ["b"]


def test_a_deleted_address_is_put_back_with_no_change_of_role(a):
    daemon = start(a)
    daemon.wait("active")
    a.ip(f"address del {VIP4}/24 dev eth0")
    wait_for(lambda: VIP4 in a.addresses(), "the address to return")
    assert daemon.router()["transitions"] == 2


def test_removing_a_primary_address_spares_the_rest_of_its_subnet(a):
    a.sysctl("ipv4/conf/all/promote_secondaries", 0)
    a.sysctl("ipv4/conf/eth0/promote_secondaries", 0)
    sysctls = host_state(a)["sysctls"]
    daemon = start(a, addresses=["198.51.100.1/24", "198.51.100.2/24"])
    daemon.wait("active")
    a.ip("address add 198.51.100.9/24 dev eth0")
    daemon.stop()
    assert [address for address in a.addresses() if "198" in address] == ["198.51.100.9"]
    assert host_state(a)["sysctls"] == sysctls


def test_a_hosts_only_address_is_not_taken_for_a_leftover(a):
    daemon = start(a, addresses=[f"{a.ipv4}/24"])
    assert "priority = 255" in daemon.wait("fault")["warnings"][0]
    daemon.stop()
    assert a.ipv4 in a.addresses()


def test_an_advert_too_large_for_the_link_is_a_fault(a):
    daemon = start(a, 6, addresses=[f"2001:db8::1:{n}" for n in range(100)])
    assert "exceeds the MTU" in daemon.wait("fault")["warnings"][0]
    assert daemon.router()["counters"]["adverts_sent"] == 0


def test_kernel_built_frames_follow_a_change_of_mac(a, b, client, capture):
    keys = {"virtual_mac": False, "bfd_multiplier": 100}
    slow_group([a, b], [250, 100], **keys)
    assert client.reaches(VIP4)
    a.ip("link set eth0 address 02:00:00:00:00:aa")
    b.ip("link set eth0 address 02:00:00:00:00:bb")

    await_sent(capture, "b", lambda packet: is_probe(packet) and packet.src.endswith("bb"))
    await_sent(capture, "a", lambda packet: is_reply(packet) and packet.src.endswith("aa"))
    wait_for(lambda: neighbor(client, VIP4) == "02:00:00:00:00:aa", "the client to learn it")
    assert a.mac in a.run("bridge", "fdb"), "b still probes the old MAC"


@pytest.mark.parametrize(
    "removal",
    [
        "tc qdisc del dev eth0 clsact",
        "tc filter del dev eth0 egress",
        "ip link set eth0 xdpdrv off",
    ],
)
def test_a_hook_that_another_tool_removes_is_attached_again(a, client, removal):
    pretend(a, "no-tcx")
    before = host_state(a)
    daemon = start(a, top='attach = "xdp"')
    daemon.wait("active")

    a.run(*removal.split())

    wait_for(lambda: "attached it again" in daemon.log(), "the repair")
    state = host_state(a)
    assert all("vrrp_tc" in filters for filters in state["filters"]) and "xdp" in a.ip(
        "link show eth0"
    )
    assert client.reaches(VIP4) and daemon.router()["transitions"] == 2
    daemon.stop()
    assert host_state(a) == before


@pytest.mark.parametrize("priority", [100, 255])
@pytest.mark.parametrize("saved", [True, False])
def test_leftovers_go_even_if_the_configuration_no_longer_names_them(lan, a, priority, saved):
    lan.plug(a, "eth1", "lan", "198.51.100.1/24")
    before = host_state(a)
    tables = [
        router_table(addresses=ADDRESSES[f], advert_interval="100ms", priority=priority)
        for f in (4, 6)
    ]
    crashed = Daemon(a, 'attach = "xdp"\n' + "".join(tables))
    crashed.wait("active")
    crashed.process.kill()
    crashed.process.wait()
    if not saved:
        (crashed.run_dir / "running.toml").unlink()

    daemon = start(a, interface="eth1", addresses=["198.51.100.100/24"])

    wait_for(lambda: "xdp" not in a.ip("link show eth0"), "eth0 to be given up")
    assert VIP4 not in a.addresses()
    daemon.stop()
    assert host_state(a) == before


def test_ipv6_addresses_that_the_kernel_reports_late_are_not_taken_for_deleted(a):
    before = host_state(a)
    tables = [
        router_table(vrid=n, priority=255, addresses=[f"2001:db8::1:{n}/64"]) for n in range(1, 31)
    ]
    daemon = Daemon(a, "".join(tables))
    daemon.stop()
    assert "someone else" not in daemon.log()
    assert host_state(a) == before


def test_interfaces_that_come_and_go_leak_nothing(lan, b):
    a = lan.host("a", 1, plugged=False)
    start(b, priority=200).wait("active")
    daemon = start(a)
    usages = []
    for _ in range(6):
        lan.plug_eth0(a)
        daemon.wait("backup", protected=True)
        a.ip("link del eth0")
        wait_for(lambda: daemon.status()["interfaces"][0]["attach"] == "none", "the link to go")
        usages.append(daemon.usage())
    assert usages[-1].descriptors == usages[0].descriptors and usages[-1].map_entries == 0
    assert len(list(daemon.run_dir.glob("ledger-*/*"))) == 2  # The two directories.


def test_state_is_read_again_after_netlink_overflows(a, b):
    active, _ = slow_group([a, b], [250, 100])
    active.process.send_signal(signal.SIGSTOP)
    a.ip(*["address add 198.51.100.1/32 dev lo", "address del 198.51.100.1/32 dev lo"] * 10_000)
    a.ip(f"address del {VIP4}/24 dev eth0")  # This notification finds no room.
    active.process.send_signal(signal.SIGCONT)
    await_log(active, "notifications were lost")
    wait_for(lambda: VIP4 in a.addresses(), "the address to return")
    assert active.router()["transitions"] == 2


@pytest.mark.parametrize("detect", DETECTORS)
def test_a_backup_whose_hook_was_removed_does_not_blame_the_active(a, b, detect):
    pretend(b, "no-tcx")
    _, backup = slow_group([a, b], [250, 100], detect=detect, advert_interval="1s")
    backup.process.send_signal(signal.SIGSTOP)  # So that the repair comes too late.
    b.run("tc", "filter", "del", "dev", "eth0", "ingress")
    wait_for(lambda: b.dump("watches")[0]["value"]["expired_ns"], "BFD to time out")
    backup.process.send_signal(signal.SIGCONT)
    await_log(backup, "attached it again")
    await_adverts(backup, 3)
    assert backup.wait("backup", protected=True)["transitions"] == 1


@pytest.mark.parametrize(
    "harm",
    [
        "ip link del vrrp-xdp0",
        "ip link set vrrp-xdp0 down",
        "ip link set vrrp-xdp1 mtu 600",
        "tc qdisc replace dev vrrp-xdp0 root pfifo",
        "tc qdisc del dev vrrp-xdp1 clsact",
        "ip link set vrrp-xdp1 xdpdrv off",
    ],
)
def test_the_pacer_is_repaired(a, b, harm):
    before = host_state(a)
    active, backup = slow_group([a, b], [250, 100], detect="p2mp", bfd_multiplier=255)
    a.run(*harm.split())
    await_log(active, "repaired them")
    await_bfd_packets(backup, 20)
    assert "tbf" in a.run("tc", "qdisc") and "prog/xdp" in a.ip("link show vrrp-xdp1")
    assert backup.router()["transitions"] == 1
    active.stop()
    assert host_state(a) == before


def test_a_large_netlink_job_does_not_hold_up_adverts(lan, a, b):
    """Removing 3,000 addresses takes seconds, and the quick router's lease is 300 ms."""
    lan.add_segment("other")
    lan.plug(a, "eth1", "other")
    quick = configuration(priority=255, advert_interval="100ms", detect="none")
    large = "".join(
        router_table(
            interface="eth1",
            vrid=vrid,
            priority=255,
            addresses=[f"2001:db8:{vrid}::{n}" for n in range(1, 81)],
        )
        for vrid in range(1, 39)
    )
    active = Daemon(a, quick)
    backup = start(b, advert_interval="100ms", detect="none")

    active.reload(quick + large)
    wait_for(lambda: len(a.addresses("eth1")) > 38 * 81, "every address", timeout=60)
    active.reload(quick)

    assert a.addresses("eth1") == [a.link_local]
    assert backup.router()["transitions"] == 1 and "fenced" not in active.log()


@pytest.mark.parametrize("block, state", [("ingress_block", "fault"), ("egress_block", "active")])
def test_a_hook_that_the_interface_refuses_is_not_tried_in_a_loop(a, block, state):
    pretend(a, "no-tcx")
    a.run("tc", "qdisc", "add", "dev", "eth0", block, 1, "clsact")
    daemon = start(a)
    daemon.wait(state)
    assert "cannot attach a TC program" in daemon.show()

    def ticks_of_cpu():
        return sum(map(int, Path(f"/proc/{daemon.process.pid}/stat").read_text().split()[13:15]))

    before = ticks_of_cpu()
    time.sleep(2)
    assert ticks_of_cpu() - before < 5  # Of 200.
