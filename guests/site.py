"""The guests as `provision` leaves them, and what the scenarios ask of them.

    r1 192.0.2.1     r2 192.0.2.2     r3 192.0.2.3     client 192.0.2.10
    priority 200     priority 150     priority 100
         |                |                |                |
    =====+================+================+================+=====  eth1
"""

import contextlib
import json
import re
import shlex
import subprocess
import time
from typing import Any, Callable, Iterator, Optional, TypeVar

from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Json
from lab.topology.lan import VIP4, VIP6

from .shell import Shell

T = TypeVar("T")
NUMBERS = {"r1": 1, "r2": 2, "r3": 3, "client": 10}
FILES = "/var/tmp/vrrp-xdp"  # Holds provision and vrrp-xdp.deb.
CONFIG = "/etc/vrrp-xdp/vrrp-xdp.toml"
VIRTUAL_MACS = {VIP4: "00:00:5e:00:01:33", VIP6: "00:00:5e:00:02:33"}


def expect(found: object, wanted: object, what: str) -> None:
    if found != wanted:
        raise AssertionError(f"{what}: found {found!r}, wanted {wanted!r}")


def until(condition: Callable[[], Optional[T]], what: str) -> T:
    def unhurried() -> Optional[T]:
        time.sleep(0.2)  # Asking takes much of an emulated guest's time.
        return condition()

    return wait_for(unhurried, what, timeout=90)


class Guest(Shell):
    def provision(self) -> None:
        self.run(f"sh {FILES}/provision {NUMBERS[self.name]}")


class Router(Guest):
    """Has a virtual router of each family, which are to do everything alike."""

    def status(self) -> Json:
        status: Json = json.loads(self.run("vrrp-xdp status --json"))
        return status

    def each(self, field: str) -> list[Any]:
        return [router[field] for router in self.status()["routers"]]

    def wait(self, state: str, **fields: object) -> None:
        wanted: Json = {"state": state, **fields}
        until(
            lambda: all(wanted.items() <= router.items() for router in self.status()["routers"]),
            f"{wanted} on {self.name}",
        )

    def holds(self) -> set[str]:
        return VIRTUAL_MACS.keys() & re.split(r"[\s/]", self.run("ip -brief address"))

    def unit(self, name: str) -> str:
        return self.run(f"systemctl show vrrp-xdp --value --property {name}")

    def journal(self) -> str:
        return self.run("journalctl --boot --output cat --unit vrrp-xdp")

    @contextlib.contextmanager
    def configured(self, edit: Callable[[str], str]) -> Iterator[None]:
        """Changes only the file, and then changes it back."""
        former = self.run(f"cat {CONFIG}") + "\n"
        self.run(f"printf %s {shlex.quote(edit(former))} >{CONFIG}")
        yield
        self.run(f"printf %s {shlex.quote(former)} >{CONFIG}")


class Client(Guest):
    def expect_service(self) -> None:
        for address, mac in VIRTUAL_MACS.items():
            self.run(f"ping -c 1 -w 10 {address}")
            (entry,) = json.loads(self.run(f"ip -json neighbor show {address} dev eth1"))
            expect(entry.get("lladdr"), mac, f"the MAC of {address}")

    @contextlib.contextmanager
    def losing_nothing(self) -> Iterator[None]:
        """Every ping to either address is answered, and only once."""
        logs = [f"{FILES}/ping-{address}" for address in VIRTUAL_MACS]

        def replies(log: str) -> list[int]:
            return [int(n) for n in re.findall(r"icmp_seq=(\d+) ttl", self.run(f"cat {log}"))]

        def await_more() -> None:
            for log in logs:
                count = len(replies(log))
                until(lambda: len(replies(log)) > count, f"a reply in {log}")

        pingers = [
            self.run(f": >{log}; ping -n -i 0.2 -w 1800 {address} >>{log} 2>&1 & echo $!")
            for address, log in zip(VIRTUAL_MACS, logs)
        ]
        await_more()
        yield
        await_more()
        self.run(f"kill {' '.join(pingers)}")
        for log in logs:
            answered = sorted(replies(log))
            expect(answered, list(range(1, len(answered) + 1)), f"the replies in {log}")


class Site:
    def __init__(self, connect: Callable[[str], "subprocess.Popen[str]"]) -> None:
        """`connect` starts a process whose pipes lead to a root shell on the named guest."""
        self.routers = [Router(name, connect(name)) for name in NUMBERS if name != "client"]
        self.r1, self.r2, self.r3 = self.routers
        self.client = Client("client", connect("client"))
        self.guests: list[Guest] = [*self.routers, self.client]
        for guest in self.guests:
            guest.run("true")  # Waits for the shell, and drops whatever was printed before it.

    @contextlib.contextmanager
    def explained(self) -> Iterator[None]:
        """A failure inside prints the routers' journals."""
        try:
            yield
        except Exception:
            for router in self.routers:
                with contextlib.suppress(OSError):
                    print(f"--- {router.name}\n{router.journal()}", flush=True)
            raise

    def settle(self, active: Router, *backups: Router) -> None:
        """Waits until `active` alone serves the client, watched by the Backups' BFD."""
        active.wait("active")
        for backup in backups:
            backup.wait("backup", protected=True)
        wanted = [set(VIRTUAL_MACS) if router is active else set() for router in self.routers]
        until(
            lambda: [router.holds() for router in self.routers] == wanted,
            f"the addresses to be on {active.name} alone",
        )
        self.client.expect_service()

    @contextlib.contextmanager
    def takeover(self, successor: Router, reason: str, *backups: Router) -> Iterator[None]:
        """What is done inside makes `successor` Active, in one step and for this reason."""
        before = successor.each("transitions")
        yield
        self.settle(successor, *backups)
        for router, count in zip(successor.status()["routers"], before):
            what = f"{successor.name}'s {router['name']}"
            expect(router["last_transition"]["reason"], reason, f"the reason of {what}")
            expect(router["transitions"], count + 1, f"the transitions of {what}")

    @contextlib.contextmanager
    def unmoved(self, *hosts: Router) -> Iterator[None]:
        """What is done inside changes no router's state, and the client does not notice it.

        If `hosts` are given, only their routers are looked at.
        """

        def histories() -> list[tuple[str, int, str]]:
            return [
                (router["state"], router["transitions"], router["last_transition"]["time"])
                for host in hosts or self.routers
                for router in host.status()["routers"]
            ]

        def replies() -> int:
            return int(self.r2.status()["kernel"]["replies"])

        before = histories()
        with self.client.losing_nothing():
            yield
            enough = replies() + 16  # More than a detection time's worth, for two sessions.
            until(lambda: replies() >= enough, "r1 to go on answering BFD")
        expect(histories(), before, "the states and transitions")
        expect(self.r1.holds(), set(VIRTUAL_MACS), "r1's addresses")
