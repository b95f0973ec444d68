"""Measures what the BPF programs cost unrelated traffic: time per packet, and TCP throughput."""

import itertools
import json
import re
import socket
import struct
import subprocess
import sys
from dataclasses import dataclass, field

from lab import EMPTY_PROGRAMS
from lab.common.report import print_table, spread
from lab.daemons.released import released_binary
from lab.daemons.scale_pair import configuration
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.lan import Host, new_lan
from lab.topology.multi_lan import MultiLan, virtual_routers

RUNS = 5
SAMPLES = 15
REPEAT = 2_000_000
SIZES = {"1 router": virtual_routers(1, 1, (4,)), "4,000 routers": virtual_routers(40, 50, (4, 6))}
PROGRAM_NAMES = {"xdp": "vrrp_xdp_rx", "ingress": "vrrp_tc_rx", "egress": "vrrp_tc_tx"}
ATTACH_POINTS = {"XDP": "xdp", "TC ingress": "ingress", "TC egress": "egress"}


def frame(family: int, protocol: int) -> bytes:
    """Builds a frame with 1,000 bytes after the IP header, on ports that BFD does not use."""
    body = struct.pack("!HH", 40000, 443).ljust(1000, b"\0")
    if family == 4:
        ends = socket.inet_aton("198.51.100.250") + socket.inet_aton("198.51.100.251")
        header = struct.pack("!HBBHIBBH", 0x0800, 0x45, 0, 1020, 0, 64, protocol, 0)
    else:
        ends = b"".join(socket.inet_pton(socket.AF_INET6, f"2001:db8:ffff::{n}") for n in (1, 2))
        header = struct.pack("!HIHBB", 0x86DD, 6 << 28, 1000, protocol, 64)
    return bytes.fromhex("000000000000 020000000010") + header + ends + body


FRAMES = {
    f"IPv{family} {name}": frame(family, protocol)
    for family in (4, 6)
    for name, protocol in (("TCP", socket.IPPROTO_TCP), ("UDP", socket.IPPROTO_UDP))
}


@dataclass
class Figures:
    nanoseconds: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    # The baseline: an empty program, timed right after each sample. On CPUs with costly
    # speculation mitigations, it accounts for most of the measured time.
    empty_nanoseconds: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    released_nanoseconds: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    gigabits: dict[str, list[float]] = field(default_factory=dict)


def program_id(host: Host, point: str) -> str:
    """Returns the ID of the BPF program at an attach point.

    An old bpftool cannot list tcx programs, so the daemon's pins are searched first.
    """
    for pin in host.pin_dir.glob("program_*"):
        program = json.loads(host.run("bpftool", "-j", "prog", "show", "pinned", pin))
        if program["name"] == PROGRAM_NAMES[point]:
            return pin.name.removeprefix("program_")
    show = "ip link show lan0" if point == "xdp" else f"tc filter show dev lan0 {point}"
    return str(re.findall(r" id (\d+)", host.run(*show.split()))[0])


def time_program(host: Host, program: str, packet: bytes) -> float:
    """Returns the nanoseconds that one run of the program takes.

    The kernel runs it as if on the loopback device. That is why the frames are addressed to the
    loopback's all-zero MAC.
    """
    file = host.directory / "frame"
    file.write_bytes(packet)
    command = ("prog", "run", "id", program, "data_in", str(file), "repeat", str(REPEAT))
    return float(json.loads(host.run("bpftool", "-j", *command))["duration"])


def attach_empty_programs(host: Host) -> None:
    host.ip(f"link set lan0 xdp object {EMPTY_PROGRAMS} section xdp")
    host.run(*"tc qdisc add dev lan0 clsact".split())
    for point in ("ingress", "egress"):
        add = f"tc filter add dev lan0 {point} bpf da object-file"
        host.run(*add.split(), EMPTY_PROGRAMS, "section", "tc")


def time_programs(size: str, figures: Figures) -> None:
    with new_lan() as lan:
        network = MultiLan(lan, SIZES[size])
        config = 'attach = "xdp"\n' + configuration(SIZES[size])
        lan.cut(*network.ports(network.client))  # So that the two daemons run no BFD together.
        Daemon(network.a, config)
        Daemon(network.client, config, binary=released_binary(is_optimised=True))
        attach_empty_programs(network.b)
        sides = (
            (network.a, figures.nanoseconds),
            (network.b, figures.empty_nanoseconds),
            (network.client, figures.released_nanoseconds),
        )
        for name, point in ATTACH_POINTS.items():
            programs = [(host, program_id(host, point), times) for host, times in sides]
            for (kind, packet), _ in itertools.product(FRAMES.items(), range(SAMPLES)):
                for host, program, times in programs:
                    samples = times.setdefault(f"{kind}, {size}", {}).setdefault(name, [])
                    samples.append(time_program(host, program, packet))


def bulk_tcp(client: Host, server: Host) -> float:
    """Runs iperf3 for three seconds, and returns the throughput in Gbit/s."""
    flags = ("--server", "--one-off", "--forceflush")
    process = server.spawn("iperf3", *flags, stdout=subprocess.PIPE)
    assert process.stdout
    process.stdout.readline()  # The server prints its first line once it is listening.
    result = json.loads(client.run("iperf3", "--json", "--time", 3, "--client", server.ipv4))
    process.communicate()
    return float(result["end"]["sum_received"]["bits_per_second"]) / 1e9


def measure() -> Figures:
    figures = Figures()
    for size in SIZES:
        print(f"Passing traffic: {size}", file=sys.stderr)
        time_programs(size, figures)
    with new_lan() as lan:
        server, client = lan.host("a", 1), lan.host("client", 10)
        for _ in range(RUNS):
            figures.gigabits.setdefault("no daemon", []).append(bulk_tcp(client, server))
            for attach in ("tc", "xdp"):
                daemon = Daemon(server, f'attach = "{attach}"\n{router_table(priority=255)}')
                figures.gigabits.setdefault(attach, []).append(bulk_tcp(client, server))
                daemon.stop()
    return figures


def report(figures: Figures) -> None:
    ours = figures.nanoseconds

    def less(other: dict[str, dict[str, list[float]]]) -> dict[str, dict[str, list[float]]]:
        return {
            case: {
                point: [a - b for a, b in zip(times[point], other[case][point])]
                for point in ATTACH_POINTS
            }
            for case, times in ours.items()
        }

    tables = {
        "a packet": ours,
        "less an empty program": less(figures.empty_nanoseconds),
        "less 0119421": less(figures.released_nanoseconds),
    }
    for heading, cases in tables.items():
        print_table(
            [[f"{heading}: median, maximum (runs)", *ATTACH_POINTS]]
            + [
                [case, *(spread(times[point], "ns") for point in ATTACH_POINTS)]
                for case, times in cases.items()
            ]
        )
    print_table(
        [["bulk TCP into the host", "median, maximum (runs)"]]
        + [[name, spread(rates, "Gbit/s")] for name, rates in figures.gigabits.items()]
    )
