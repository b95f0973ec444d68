"""Other tools' TC and XDP programs, filters and qdiscs on the router's interface."""

import signal

import pytest

import tcx
from helpers import await_adverts, await_log, await_warning, configuration, host_state, neighbor
from helpers import slow_group, start
from lab import BINARY, EMPTY_PROGRAMS
from lab.common.wait import wait_for
from lab.topology.lan import VIP4
from lab.traffic.capture import owners
from lab.traffic.pinger import Pinger
from other_host import pretend
from packets import VMAC4

BOTH_KERNELS = pytest.mark.parametrize("hook", ["tcx", "cls_bpf"])


def use_hook(hook, *hosts):
    for host in hosts:
        tcx.require_tcx(host) if hook == "tcx" else pretend(host, "no-tcx")


def tc(host, command):
    return host.run("tc", *command.split())


def daemon_warnings(daemon):
    return [text for text in daemon.status()["warnings"] if "stalled" not in text]


def shape_ingress(host, priority):
    """As sqm-scripts and wondershaper do it. The filter steals every frame for the shaper."""
    host.ip("link add ifb0 up type ifb")
    tc(host, "qdisc add dev ifb0 root tbf rate 100mbit burst 64k latency 50ms")
    tc(host, "qdisc add dev eth0 handle ffff: ingress")
    tc(
        host,
        f"filter add dev eth0 parent ffff: prio {priority} protocol all u32 match u32 0 0"
        " action mirred egress redirect dev ifb0",
    )


def shaped_packets(host):
    return int(tc(host, "-s qdisc show dev ifb0").split(" bytes ")[1].split()[0])


@BOTH_KERNELS
def test_it_fails_over_beside_a_shapers_ingress_qdisc(lan, a, b, client, hook):
    use_hook(hook, a, b)
    for host in (a, b):
        shape_ingress(host, 10)
    active, backup = slow_group([a, b], [250, 100])
    assert active.status()["interfaces"][0]["tc_hook"] == hook
    before = shaped_packets(a)
    client.run("ping", "-c", 50, "-i", "0.002", VIP4)
    assert shaped_packets(a) >= before + 50
    # With no egress hook the host's own ARP gives its real MAC, and the client may keep either.
    assert neighbor(client, VIP4) in ([VMAC4] if hook == "tcx" else [VMAC4, a.mac])
    assert ["no egress hook" in text for text in daemon_warnings(active)] == [True] * (
        hook == "cls_bpf"
    )

    lan.cut("a")
    backup.wait("active", timeout=3)
    assert client.reaches(VIP4)
    active.stop()
    left = tc(a, "filter show dev eth0 ingress")
    assert "mirred" in left and "bpf" not in left


def test_without_tcx_a_shaper_can_restart(a, client):
    use_hook("cls_bpf", a)
    shape_ingress(a, 10)
    daemon = start(a)
    daemon.wait("active")
    tc(a, "qdisc del dev eth0 ingress")
    await_log(daemon, "attached it again")
    tc(a, "filter add dev eth0 parent ffff: prio 10 u32 match u32 0 0 flowid 1:1")
    assert client.reaches(VIP4)


def test_without_tcx_a_filter_that_stays_in_front_is_named_and_clients_are_served(a, client):
    use_hook("cls_bpf", a)
    shape_ingress(a, 1)
    daemon = start(a)
    router = daemon.wait("active", virtual_mac=None)
    assert "another TC filter has priority 1 (u32)" in router["virtual_mac_reason"]
    assert "bypasses vrrp-xdp" in daemon_warnings(daemon)[0]
    assert client.reaches(VIP4) and neighbor(client, VIP4) == a.mac

    tc(a, "filter del dev eth0 parent ffff: prio 1")
    assert daemon.wait("active", virtual_mac=VMAC4)["transitions"] == 2
    assert client.reaches(VIP4)


def test_without_tcx_a_newer_bpf_filter_of_our_priority_is_overtaken(lan, a, client):
    use_hook("cls_bpf", a)
    daemon = start(a)
    daemon.wait("active")
    other = tcx.OtherProgram()
    other.attach_as_filter(lan, a, "ingress", 1)
    await_log(daemon, f"the BPF program {other.id} ")
    assert client.reaches(VIP4) and neighbor(client, VIP4) == VMAC4


def test_without_tcx_a_filter_of_another_chain_is_not_in_front(a, client):
    use_hook("cls_bpf", a)
    tc(a, "qdisc add dev eth0 clsact")
    tc(a, "filter add dev eth0 ingress chain 1 prio 1 u32 match u32 0 0 flowid 1:1")
    daemon = start(a)
    daemon.wait("active", virtual_mac=VMAC4)
    assert client.reaches(VIP4) and not daemon.warnings()


def test_a_link_that_returns_from_another_namespace_serves_again(lan, a, client):
    daemon = start(a)
    daemon.wait("active")
    elsewhere = lan.host("elsewhere", 20, plugged=False)
    a.ip(f"link set eth0 netns {elsewhere.path}")
    daemon.wait("fault")
    elsewhere.ip(f"link set eth0 netns {a.path}")
    a.ip("link set eth0 up", f"address add {a.ipv4}/24 dev eth0")
    daemon.wait("active")
    assert client.reaches(VIP4)


def test_without_tcx_a_shared_egress_block_costs_only_the_egress_hook(a, client):
    use_hook("cls_bpf", a)
    tc(a, "qdisc add dev eth0 egress_block 1 clsact")
    daemon = start(a)
    daemon.wait("active")
    assert client.reaches(VIP4) and "no egress hook" in daemon_warnings(daemon)[0]


def test_it_goes_in_front_of_a_tcx_program_and_the_fence_holds(lan, a, b, client):
    tcx.require_tcx(a)
    for direction in tcx.HOOKS:
        tcx.OtherProgram().attach_first(a, direction)
    active = start(a, priority=150)
    active.wait("active")
    start(b).wait("backup", protected=True)
    assert client.reaches(VIP4) and not daemon_warnings(active)

    active.end(signal.SIGKILL)
    wait_for(lambda: VIP4 in b.addresses(), "b to take over")
    assert owners(lan, client, VIP4) == ["b"] and VIP4 in a.addresses()
    a.run(BINARY, "cleanup", *active.directories)
    assert [tcx.programs(a, direction) for direction in tcx.HOOKS] == [["other_tool"]] * 2


@pytest.mark.parametrize("direction", tcx.HOOKS)
def test_a_tcx_program_that_gets_in_front_is_named_and_overtaken(a, client, direction):
    tcx.require_tcx(a)
    daemon = start(a)
    daemon.wait("active")
    for _ in range(2):
        other = tcx.OtherProgram()
        other.attach_first(a, direction)
        wait_for(lambda: f"program {other.id} " in str(daemon_warnings(daemon)), "its number")
        ours, *others = tcx.programs(a, direction)
        assert ours.startswith("vrrp_tc") and set(others) == {"other_tool"}
        assert client.reaches(VIP4)
    daemon.restart(signal.SIGUSR2)
    daemon.stop()
    assert tcx.programs(a, direction) == ["other_tool"] * 2


@pytest.mark.parametrize("detect", ["sbfd", "p2p", "p2mp"])
def test_a_backup_that_is_overtaken_does_not_blame_the_active(a, b, client, detect):
    tcx.require_tcx(b)
    _, backup = slow_group([a, b], [250, 100], detect=detect, advert_interval="1s")
    tcx.OtherProgram().attach_first(b, "ingress")
    await_log(backup, "moved back to the front")
    await_adverts(backup, 3)
    assert backup.wait("backup", protected=True)["transitions"] == 1


def test_a_tcx_program_of_ours_that_is_detached_is_attached_again(a, client):
    tcx.require_tcx(a)
    daemon = start(a)
    daemon.wait("active")
    tcx.detach_all(a, "ingress")
    await_log(daemon, "attached it again")
    assert client.reaches(VIP4)


def test_with_tcx_it_adds_no_qdisc_and_a_restart_leaves_one_program(a, client):
    tcx.require_tcx(a)
    before = host_state(a)
    daemon = start(a, advert_interval="1s", priority=255)
    pinger = Pinger(client, VIP4, "1ms")
    for how in (signal.SIGUSR2, signal.SIGKILL):
        former = set(a.pin_dir.glob("program_*"))
        daemon.restart(how)
        new = {pin.name for pin in set(a.pin_dir.glob("program_*")) - former}
        assert {f"program_{number}" for number in tcx.program_ids(a)} <= new
    assert pinger.stop().lost == 0
    assert "clsact" not in tc(a, "qdisc show dev eth0")
    assert [tcx.programs(a, d) for d in tcx.HOOKS] == [["vrrp_tc_rx"], ["vrrp_tc_tx"]]
    daemon.stop()
    assert host_state(a) == before


def test_doctor_names_what_runs_first(a):
    tcx.require_tcx(a)
    tcx.OtherProgram().attach_first(a, "ingress")
    a.ip(f"link set eth0 xdpgeneric object {EMPTY_PROGRAMS} section xdp")
    (a.directory / "a.toml").write_text(configuration())
    said = a.attempt(BINARY, "doctor", "-c", a.directory / "a.toml", "--pin-dir", a.pin_dir).stdout
    said = " ".join(said.split())
    assert "(other_tool) is first on ingress" in said and "(empty_xdp) runs at XDP" in said


def test_a_backup_whose_bfd_is_down_names_another_tools_xdp_program(lan, a, b):
    b.ip(f"link set eth0 xdpgeneric object {EMPTY_PROGRAMS} section xdp")
    lan.block("udp dport 7784")
    start(a, priority=255)
    assert "S-BFD to 192.0.2.1 is down" in await_warning(start(b), "runs at XDP here")


def test_xdp_is_used_only_when_asked_for_and_then_allows_a_jumbo_mtu(lan, a, b):
    a.ip("tuntap add tap0 mode tap", "link set tap0 up")  # Its driver has native XDP.
    daemon = start(a, interface="tap0")
    assert daemon.status()["interfaces"][0]["attach"] == "tc"
    assert "xdp" not in a.ip("link show tap0")

    daemon.reload(configuration(top='attach = "xdp"'))
    lan.switch.ip("link set dev a mtu 9000")
    a.ip("link set eth0 mtu 9000")
    daemon.wait("active")
    start(b, priority=50).wait("backup", protected=True)
    assert daemon.status()["interfaces"][0]["attach"] == "xdp"
