"""Measures what signing costs: time for each packet, and the outage at 1 ms × 3."""

import contextlib
import ctypes
import os
import re
import statistics
import sys
import time
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Callable, Iterator

from lab.bench.outage import Cuts, cut_once
from lab.common.report import print_table
from lab.daemons.keys import signing
from lab.daemons.pair import DETECTORS, VrrpXdpPair, settled
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.lan import Lan, new_lan

FORMS = ("unsigned", "signed")
SAMPLES = 7
SAMPLE_SECONDS = 1
ROUTERS = 50
BPF_STATS_RUN_TIME = 0


@dataclass
class Figures:
    """Each is keyed by what was measured, and then by one of FORMS."""

    microseconds: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    outage_ms: dict[str, dict[str, list[float]]] = field(default_factory=dict)


def pair_of(form: str, detect: str, lan: Lan) -> VrrpXdpPair:
    auth = form == "signed" and signing(lan.directory)
    return VrrpXdpPair(lan, attach="tc", interval="1ms", detect=detect, auth=auth)


@contextlib.contextmanager
def bpf_timed() -> Iterator[None]:
    """The kernel times each run of a BPF program for as long as the descriptor is open."""
    descriptor = ctypes.CDLL("libbpf.so.1").bpf_enable_stats(BPF_STATS_RUN_TIME)
    if descriptor < 0:
        raise OSError(-descriptor, "cannot have BPF programs timed")
    try:
        yield
    finally:
        os.close(descriptor)


def bpf_nanoseconds(daemon: Daemon) -> int:
    """The time of all the daemon's programs so far."""
    by_program: dict[str, int] = {}
    for file in Path(f"/proc/{daemon.process.pid}/fdinfo").iterdir():
        with contextlib.suppress(FileNotFoundError):  # A connection that has just been closed.
            found = re.search(r"prog_id:\s(\d+)\nrun_time_ns:\s(\d+)", file.read_text())
            by_program |= {found[1]: int(found[2])} if found else {}
    return sum(by_program.values())


def daemon_nanoseconds(daemon: Daemon) -> int:
    return int(Path(f"/proc/{daemon.process.pid}/schedstat").read_text().split()[0])


def bfd_packets(daemon: Daemon) -> int:
    kernel = daemon.status()["kernel"]
    return int(kernel["probes_sent"] + kernel["replies"] + 2 * kernel["reflected"])


def adverts(daemon: Daemon) -> int:
    counters = [router["counters"] for router in daemon.status()["routers"]]
    return sum(each["adverts_sent"] + each["adverts_received"] for each in counters)


def microseconds_each(
    daemon: Daemon, nanoseconds: Callable[[Daemon], int], packets: Callable[[Daemon], int]
) -> float:
    """Packets are counted over a longer span, so that asking for their number is not timed."""
    count, counted_at = packets(daemon), time.monotonic()
    spent, timed_at = nanoseconds(daemon), time.monotonic()
    time.sleep(SAMPLE_SECONDS)
    load = (nanoseconds(daemon) - spent) / (time.monotonic() - timed_at)
    rate = (packets(daemon) - count) / (time.monotonic() - counted_at)
    return load / rate / 1000


def time_bfd(form: str) -> dict[str, list[float]]:
    with settled(partial(pair_of, form, "sbfd")) as (_, pair), bpf_timed():
        hosts = {"S-BFD, on the Active": pair.active, "S-BFD, on the Backup": pair.backup}
        return {
            name: [microseconds_each(daemon, bpf_nanoseconds, bfd_packets) for _ in range(SAMPLES)]
            for name, daemon in hosts.items()
        }


def time_adverts(form: str) -> dict[str, list[float]]:
    with new_lan() as lan:
        keys = {"auth": form == "signed" and signing(lan.directory), "detect": "none"}
        keys |= {"advert_interval": "20ms"}

        def start(number: int, priority: int, state: str) -> Daemon:
            tables = (
                router_table(vrid=n, addresses=[f"198.51.100.{n}"], priority=priority, **keys)
                for n in range(1, ROUTERS + 1)
            )
            daemon = Daemon(lan.host("ab"[number - 1], number), "".join(tables))
            daemon.wait(state)
            return daemon

        hosts = {
            "advert, sent": start(1, 150, "active"),
            "advert, received": start(2, 100, "backup"),
        }
        return {
            name: [microseconds_each(daemon, daemon_nanoseconds, adverts) for _ in range(SAMPLES)]
            for name, daemon in hosts.items()
        }


def measure_outages(detect: str, count: int) -> dict[str, list[float]]:
    """The two pairs are cut in turn, so that both meet the same noise."""
    cuts = {form: Cuts() for form in FORMS}
    with contextlib.ExitStack() as stack:
        labs = {f: stack.enter_context(settled(partial(pair_of, f, detect))) for f in FORMS}
        clients = {form: lan.host("client", 10) for form, (lan, _) in labs.items()}
        for _ in range(count):
            for form, (lan, pair) in labs.items():
                cut_once(lan, pair, clients[form], cuts[form])
    return {form: cuts[form].outage for form in FORMS}


def measure(count: int) -> Figures:
    figures = Figures()
    for form in FORMS:
        print(f"Timing packets: {form}", file=sys.stderr)
        for name, samples in (time_bfd(form) | time_adverts(form)).items():
            figures.microseconds.setdefault(name, {})[form] = samples
    for detect in DETECTORS:
        print(f"Cutting off the Active, signed and unsigned: {detect}", file=sys.stderr)
        figures.outage_ms[detect] = measure_outages(detect, count)
    return figures


def report(figures: Figures) -> None:
    def medians(samples: dict[str, list[float]]) -> list[float]:
        return [statistics.median(samples[form]) for form in FORMS]

    rows = [["median time for each packet", *FORMS, "added"]]
    for name, samples in figures.microseconds.items():
        plain, signed = medians(samples)
        rows.append([name, *(f"{value:.1f} µs" for value in (plain, signed, signed - plain))])
    print_table(rows)
    rows = [["median outage at 1 ms × 3", *FORMS, "signed / unsigned"]]
    for name, samples in figures.outage_ms.items():
        plain, signed = medians(samples)
        rows.append([name, f"{plain:.2f} ms", f"{signed:.2f} ms", f"{signed / plain:.2f}"])
    print_table(rows)
