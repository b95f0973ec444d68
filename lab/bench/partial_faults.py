"""Measures what a client loses under each kind of partial fault, and how many hosts answer it."""

import contextlib
import sys
import time
from dataclasses import dataclass
from functools import partial
from typing import Callable

from lab.common.report import print_table
from lab.daemons.pair import PEERS, MakePair, VrrpXdpPair, pair_with, settled
from lab.topology import faults
from lab.topology.lan import VIP4, Lan
from lab.traffic.capture import Capture, owners
from lab.traffic.pinger import Pinger

WATCHED_FOR_S = 4
PING_INTERVAL_MS = 1


def with_reference(lan: Lan) -> VrrpXdpPair:
    reference = lan.host("reference", 20)
    return VrrpXdpPair(lan, "tc", "10ms", reference_hosts=[reference.ipv4])


CONTENDERS: dict[str, MakePair] = {
    "vrrp-xdp": pair_with("sbfd"),
    "with a reference host": with_reference,
    **PEERS,
}
FAULTS: dict[str, Callable[[Lan], None]] = {
    "The Active hears nothing": lambda lan: faults.deafen(lan, "a"),
    "The Active reaches only the Backup": faults.cut_from_bystanders,
    "The Backup is cut for 0.1 s": partial(faults.cut_briefly, port="b", seconds=0.1),
    "20% loss between the routers": partial(faults.lose_between_routers, percent=20),
    "Protocol 112 is blocked": faults.block_adverts,
    "BFD is blocked": faults.block_bfd,
    "The routers lose each other": partial(faults.lose_between_routers, percent=100),
}


@dataclass
class Outcome:
    lost_ms: int  # The pings that were lost, as time.
    owners: int  # The hosts that answered the client's ARP at the end.
    did_backup_take_over: bool

    def __str__(self) -> str:
        if self.owners == 0:
            return "unserved for good"
        count = "1 owner" if self.owners == 1 else f"{self.owners} owners"
        return f"{self.lost_ms} ms, {count}{', takeover' if self.did_backup_take_over else ''}"


def measure_one(make: MakePair, fault: Callable[[Lan], None]) -> Outcome:
    with settled(make) as (lan, _):
        client = lan.host("client", 10)
        pinger = Pinger(client, VIP4, f"{PING_INTERVAL_MS}ms")
        with contextlib.closing(Capture(lan, "b")) as capture:
            fault(lan)
            time.sleep(WATCHED_FOR_S)
            lost = pinger.stop().lost
            took_over = any(f.is_ipv4_advert() and not f.is_for_host for f in capture.frames())
        return Outcome(lost * PING_INTERVAL_MS, len(owners(lan, client, VIP4)), took_over)


def measure() -> dict[str, dict[str, Outcome]]:
    results = {}
    for name, fault in FAULTS.items():
        print(name, file=sys.stderr)
        results[name] = {who: measure_one(make, fault) for who, make in CONTENDERS.items()}
    return results


def report(results: dict[str, dict[str, Outcome]]) -> None:
    rows = [[name, *map(str, outcomes.values())] for name, outcomes in results.items()]
    print_table([["fault", *CONTENDERS], *rows])
