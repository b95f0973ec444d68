"""What is tried on each driver. A scenario returns its cell of the table, or raises."""

import contextlib
from functools import partial
from pathlib import Path
from typing import Callable, Iterator

from lab import BINARY
from lab.daemons.vrrp_xdp import Json, router_table
from lab.topology.lan import VIP4, VIP6

from ..site import VIRTUAL_MACS, expect, until
from .pings import pinging
from .testbed import JUMBO_MTU, Host, Testbed, poll

PASSED = "yes"
NO_XDP = "no XDP"
# The first kernel in which each driver has native XDP, and XDP for frames in several buffers.
XDP_SINCE = {"igb": (5, 10), "vmxnet3": (6, 6), "virtio_net": (4, 10)}
XDP_FRAGS_SINCE = {"virtio_net": (6, 3)}
TCX_SINCE = (6, 6)
# BFD is far quicker than three adverts, and an emulated daemon can start within their lease.
TIMERS = {"advert_interval": "10s", "bfd_interval": "300ms", "bfd_multiplier": 5}


def has(bed: Testbed, since: dict[str, tuple[int, int]]) -> bool:
    return bed.driver in since and bed.kernel >= since[bed.driver]


def both_families(interface: str = "eth0") -> list[Json]:
    return [{"interface": interface, "addresses": [vip]} for vip in (f"{VIP4}/24", f"{VIP6}/64")]


def start_pair(
    bed: Testbed, xdp: bool, routers: list[Json], binary: Path = BINARY
) -> None:
    """a has priority 255, so that it is Active without waiting for three adverts."""
    for host, priority in ((bed.b, 100), (bed.a, 255)):
        tables = (router_table(**keys, priority=priority, **TIMERS) for keys in routers)
        host.start(('attach = "xdp"\n' if xdp else "") + "".join(tables), binary)
    settle(bed)
    if binary == BINARY:
        for host in (bed.a, bed.b):
            expect("xdp" in host.link(), xdp, f"XDP on {host.name}'s NIC")


def settle(bed: Testbed) -> None:
    bed.a.wait("active")
    bed.b.wait("backup", protected=True)


def expect_service(bed: Testbed) -> None:
    for address, mac in VIRTUAL_MACS.items():
        until(lambda: bed.client.reaches(address), f"{address} to answer")
        expect(mac in bed.client.ip(f"neighbor show {address}"), True, f"{address} at {mac}")


def transitions(host: Host) -> list[int]:
    return [router["transitions"] for router in host.routers()]


def await_bfd(bed: Testbed) -> None:
    """Lets more than a detection time pass: the way to see that nothing more happens."""

    def replies() -> int:
        return int(bed.b.status()["kernel"]["replies"])

    enough = replies() + 20
    poll(lambda: replies() >= enough, "a to go on answering BFD")


def fail_over_and_back(bed: Testbed, check_service: Callable[[], None]) -> None:
    """The switch drops a's frames, and its link stays up."""
    check_service()
    before = transitions(bed.b)
    bed.lan.cut("a")
    bed.b.wait("active")
    reasons = {router["last_transition"]["reason"] for router in bed.b.routers()}
    expect(reasons, {"bfd-timeout"}, "b's reasons")
    check_service()
    expect(transitions(bed.b), [count + 1 for count in before], "b's transitions")
    bed.lan.heal("a")
    settle(bed)
    check_service()


@contextlib.contextmanager
def unmoved(bed: Testbed) -> Iterator[None]:
    expect_service(bed)
    before = transitions(bed.a), transitions(bed.b)
    with pinging(bed.client, VIP4, VIP6):
        yield
        await_bfd(bed)
    expect((transitions(bed.a), transitions(bed.b)), before, "the transitions")


@contextlib.contextmanager
def links_kept(bed: Testbed, may_lose: int = 0) -> Iterator[list[int]]:
    before = bed.a.carrier_changes(), bed.b.carrier_changes()
    with pinging(bed.client, bed.a.ipv4, bed.b.ipv4, may_lose=may_lose) as losses:
        yield losses
    expect((bed.a.carrier_changes(), bed.b.carrier_changes()), before, "the carrier changes")


def default_keys_cost_nothing(bed: Testbed) -> str:
    """Without tcx a start adds a clsact qdisc and a stop deletes it. The kernel stops the NIC's
    transmit queues for a moment to do either."""
    offloads = bed.a.offloads()
    with links_kept(bed, may_lose=0 if bed.kernel >= TCX_SINCE else 10) as losses:
        start_pair(bed, False, both_families())
        expect(offloads ^ bed.a.offloads(), set(), "offloads changed by a start")
        bed.a.upgrade()
        expect(offloads ^ bed.a.offloads(), set(), "offloads changed by an upgrade")
        bed.a.stop()
        bed.b.stop()
        expect(offloads ^ bed.a.offloads(), set(), "offloads changed by a stop")
    return f"{PASSED}, {max(losses)} lost" if any(losses) else PASSED


def cost_of_xdp(bed: Testbed) -> str:
    """Any cost is the driver's affair, so it is only recorded. A stop must remove the program."""
    offloads, changes = bed.a.offloads(), bed.a.carrier_changes()
    start_pair(bed, True, both_families())
    costs = ["link reset"] if bed.a.carrier_changes() != changes else []
    costs += [f"{name} off" for name in sorted(offloads - bed.a.offloads())]
    bed.a.stop()
    expect("xdp" in bed.a.link(), False, "XDP after a stop")
    costs += [f"{name} stays off" for name in sorted(offloads - bed.a.offloads())]
    return ", ".join(costs) or "none"


def failover(bed: Testbed, xdp: bool) -> str:
    start_pair(bed, xdp, both_families())
    fail_over_and_back(bed, partial(expect_service, bed))
    return PASSED


def failover_on_a_vlan(bed: Testbed) -> str:
    client = bed.vlan_client
    for host in (bed.a, bed.b, client):
        host.add_vlan(10)
        host.add_addresses("v10")

    def expect_service_on_the_vlan() -> None:
        for address, mac in VIRTUAL_MACS.items():
            until(lambda: client.succeeds(f"ping -c 1 -W 2 {address}"), f"{address} to answer")
            expect(mac in client.run(f"ip neighbor show {address}"), True, f"{address} at {mac}")

    start_pair(bed, False, both_families("v10"))
    fail_over_and_back(bed, expect_service_on_the_vlan)
    return PASSED


def vlans_are_kept_apart(bed: Testbed, xdp: bool) -> str:
    """The NIC and two VLANs on it have the same link-local addresses, and each has a router of
    each detector. A NIC that strips tags hides them from XDP."""
    for host in (bed.a, bed.b):
        for vlan in (10, 20):
            host.add_vlan(vlan)
    if bed.driver != "virtio_net":  # Which cannot strip tags.
        expect("rx-vlan-offload" in bed.b.offloads(), True, "VLAN offload")
    routers: list[Json] = [
        {"interface": interface, "vrid": vrid, "detect": detect, "addresses": [f"fe80::{vrid}/64"]}
        for interface in ("eth0", "v10", "v20")
        for vrid, detect in enumerate(("sbfd", "p2p", "p2mp"), start=51)
    ]
    start_pair(bed, xdp, routers)

    wanted = transitions(bed.b)
    # ARP is cut too, because the routers would relay their adverts in it.
    for interface, frames in (("eth0", "ether type { ip6, arp }"), ("v20", "vlan id 20")):

        def cut_routers() -> list[Json]:
            return [router for router in bed.b.routers() if router["interface"] == interface]

        bed.lan.block(frames)
        poll(lambda: all(r["state"] == "active" for r in cut_routers()), f"{interface} to move")
        reasons = [router["last_transition"]["reason"] for router in cut_routers()]
        expect(reasons, ["bfd-timeout"] * 3, f"the reasons on {interface}")
        await_bfd(bed)
        wanted = [n + (keys["interface"] == interface) for n, keys in zip(wanted, routers)]
        expect(transitions(bed.b), wanted, f"b's transitions after {interface} was cut")
    return PASSED


def upgrade(bed: Testbed, xdp: bool, from_release: bool = False) -> str:
    start_pair(bed, xdp, both_families(), bed.released if from_release else BINARY)
    with links_kept(bed), unmoved(bed):
        bed.b.upgrade()
        bed.a.upgrade()
    fail_over_and_back(bed, partial(expect_service, bed))
    return PASSED


def try_mtu(bed: Testbed, mtu: int) -> str:
    """Most drivers reset the link for this, so routers may move meanwhile."""
    if not all([host.accepts_mtu(mtu) for host in (bed.a, bed.b)]):
        return "MTU refused"
    bed.await_links()
    settle(bed)
    expect_service(bed)
    ping = bed.client.attempt("ping", "-c", 1, "-w", 15, "-M", "do", "-s", mtu - 28, VIP4)
    return PASSED if ping.returncode == 0 else "frames lost"


def mtu_change(bed: Testbed, xdp: bool) -> str:
    """A driver whose XDP needs each frame in one buffer cannot carry jumbo frames meanwhile."""
    start_pair(bed, xdp, both_families())
    outcome = try_mtu(bed, JUMBO_MTU)
    if not xdp or has(bed, XDP_FRAGS_SINCE):
        expect(outcome, PASSED, "the jumbo MTU")
    expect(try_mtu(bed, 1500), PASSED, "the usual MTU")
    fail_over_and_back(bed, partial(expect_service, bed))
    return outcome


def at_xdp(scenario: Callable[[Testbed], str]) -> Callable[[Testbed], str]:
    return lambda bed: scenario(bed) if has(bed, XDP_SINCE) else NO_XDP


SCENARIOS: dict[str, Callable[[Testbed], str]] = {
    "Link and offloads kept": default_keys_cost_nothing,
    "Failover": partial(failover, xdp=False),
    "Failover on a VLAN": failover_on_a_vlan,
    "VLANs kept apart": partial(vlans_are_kept_apart, xdp=False),
    "Upgrade": partial(upgrade, xdp=False),
    "Jumbo MTU and back": partial(mtu_change, xdp=False),
    "XDP: cost of attaching": at_xdp(cost_of_xdp),
    "XDP: failover": at_xdp(partial(failover, xdp=True)),
    "XDP: VLANs kept apart": at_xdp(partial(vlans_are_kept_apart, xdp=True)),
    "XDP: upgrade": at_xdp(partial(upgrade, xdp=True)),
    "XDP: jumbo MTU and back": at_xdp(partial(mtu_change, xdp=True)),
    "Upgrade from 0.1.0": partial(upgrade, xdp=False, from_release=True),
}
