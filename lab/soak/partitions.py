"""Deals random partitions and kills to routers and their arbiter, and counts double answers."""

import argparse
import itertools
import random
import signal
import time
from typing import Callable, Optional

from lab.common.wait import wait_for
from lab.daemons.arbiter import Arbiter, has_every_vote
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.lan import VIP4, Lan, new_lan
from lab.traffic.owner_watch import Answers, OwnerWatch

ROUTERS = (("a", 150), ("b", 100), ("c", 50))


class Cluster:
    """No fault cuts the client off, so it hears every host that answers for the address."""

    def __init__(self, lan: Lan, routers: int, seed: int, **keys: object) -> None:
        self.lan = lan
        self.random = random.Random(seed)
        self.client = lan.host("client", 10)
        self.arbiter = Arbiter(lan.host("arbiter", 9))
        keys = {"advert_interval": "200ms", "arbiter": self.arbiter.host.ipv4, **keys}
        keys = {key: value for key, value in keys.items() if value is not None}
        self.daemons = [
            Daemon(lan.host(name, number), router_table(priority=priority, **keys))
            for number, (name, priority) in enumerate(ROUTERS[:routers], 1)
        ]
        self.ports = [daemon.host.name for daemon in self.daemons] + ["arbiter"]
        self.faults = 0

    def _running(self) -> list[Daemon]:
        return [daemon for daemon in self.daemons if daemon.process.poll() is None]

    def cut_a_path(self) -> None:
        one, other = self.random.sample(self.ports, 2)
        self.lan.block(f'iifname "{one}" oifname "{other}"')
        if self.random.random() < 0.7:
            self.lan.block(f'iifname "{other}" oifname "{one}"')

    def isolate_a_host(self) -> None:
        port = self.random.choice(self.ports)
        self.lan.block(f'iifname "{port}" oifname != "client"')
        self.lan.block(f'oifname "{port}" iifname != "client"')

    def lose_packets(self) -> None:
        percent = self.random.randrange(10, 90)
        self.lan.block(f'iifname != "client" oifname != "client" numgen random mod 100 < {percent}')

    def end_a_router(self) -> None:
        for daemon in self.random.sample(self._running(), min(1, len(self._running()))):
            daemon.end(self.random.choice([signal.SIGKILL, signal.SIGTERM, signal.SIGUSR2]))
            if self.random.random() < 0.6:
                daemon.start()

    def end_the_arbiter(self) -> None:
        if self.arbiter.process.poll() is None:
            self.arbiter.end()
        if self.random.random() < 0.3:
            self.arbiter.state_file.unlink(missing_ok=True)
        if self.random.random() < 0.6:
            self.arbiter.start()

    def stall_a_daemon(self) -> None:
        process = self.random.choice([*(d.process for d in self.daemons), self.arbiter.process])
        process.send_signal(signal.SIGSTOP)
        time.sleep(self.random.uniform(0, 1))
        process.send_signal(signal.SIGCONT)

    def drain_a_router(self) -> None:
        for daemon in self.random.sample(self._running(), min(1, len(self._running()))):
            daemon.try_cli("drain")

    def heal(self) -> None:
        """Ends every fault, and waits until the best router serves with every vote."""
        self.lan.unblock()
        if self.arbiter.process.poll() is not None:
            self.arbiter.start()
        for daemon in self.daemons:
            if daemon.process.poll() is not None:
                daemon.start()
            daemon.cli("resume")
        best = self.daemons[0]
        best.wait("active", timeout=20)
        if best.router()["arbiter"]:
            wait_for(lambda: has_every_vote(best, len(self.daemons)), "every vote", timeout=20)

    def run(self, seconds: float) -> Answers:
        kinds: list[Callable[[], None]] = [self.cut_a_path, self.isolate_a_host] * 2
        kinds += [self.lose_packets, self.end_a_router, self.end_the_arbiter]
        kinds += [self.stall_a_daemon, self.drain_a_router]
        self.heal()
        watch = OwnerWatch(self.client, VIP4, seconds + 120)
        try:
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                for fault in self.random.choices(kinds, k=self.random.randint(1, 4)):
                    fault()
                    self.faults += 1
                    time.sleep(self.random.uniform(0, 0.4))
                    if self.random.random() < 0.2:
                        self.lan.unblock()
                self.heal()
        finally:
            answers = watch.stop()
        return answers


def main() -> Optional[str]:
    parser = argparse.ArgumentParser(prog="scripts/soak-arbiter", description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="in all (default 30)")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    cases = list(itertools.product((2, 3), (True, False)))
    doubled = 0
    for routers, virtual_mac in cases:
        with new_lan() as lan:
            cluster = Cluster(lan, routers, options.seed, virtual_mac=virtual_mac)
            try:
                answers = cluster.run(options.minutes * 60 / len(cases))
            except (RuntimeError, TimeoutError):
                for log in sorted(lan.directory.glob("*/*.log")):
                    print(f"--- {log.parent.name}", *log.read_text().splitlines()[-25:], sep="\n")
                raise
        print(
            f"seed {options.seed}, {routers} routers, virtual MAC {virtual_mac}:",
            f"{cluster.faults} faults, {answers}",
            flush=True,
        )
        doubled += answers.doubled
    return f"{doubled} questions had two answers" if doubled else None


if __name__ == "__main__":
    raise SystemExit(main())
