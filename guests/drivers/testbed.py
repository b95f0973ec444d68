"""One guest with three NICs, each in a network namespace of its own, on a switch outside it.

    +------------------- guest -------------------+
    |  a 192.0.2.1    b 192.0.2.2    vlan-client  |     client 192.0.2.10
    +------|---------------|--------------|-------+            |
    =======+===============+==============+====================+=====  switch

a and b have the driver under test. The client runs outside the guest, so it pings on time however
busy the guest is. The machine's own kernel may have no VLANs, so their client is in the guest.
"""

import contextlib
import json
import re
import shlex
import time
from pathlib import Path
from subprocess import PIPE
from typing import Callable, Iterator

from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Json
from lab.topology.lan import Lan, new_lan

from ..shell import Shell
from ..site import expect, until

# QEMU's name for the NIC of each driver.
DEVICES = {"igb": "igb", "vmxnet3": "vmxnet3", "e1000e": "e1000e", "virtio_net": "virtio-net"}
NUMBERS = {"a": 1, "b": 2, "vlan-client": 11}
JUMBO_MTU = 9000


def poll(condition: Callable[[], bool], what: str) -> None:
    """For a condition that runs `status`, which takes the guest's CPU from the daemons."""

    def unhurried() -> bool:
        if not (reached := condition()):
            time.sleep(2)
        return reached

    wait_for(unhurried, what, timeout=90)


class Host:
    """A namespace in the guest, with one NIC called eth0 and at most one daemon."""

    def __init__(self, guest: Shell, name: str) -> None:
        self.guest = guest
        self.name = name
        self.ipv4 = f"192.0.2.{NUMBERS[name]}"
        self.ipv6 = f"2001:db8::{NUMBERS[name]}"
        self._files = f"/run/{name}"
        self._directories = f"--run-dir {self._files}/run --pin-dir /run/bpf/{name}"
        self._pid = ""
        self._undo: list[str] = []

    def take_nic(self, device: str) -> None:
        self.guest.run(
            f"mkdir {self._files}; touch {self._files}/net; unshare --net={self._files}/net true;"
            f" ip link set {device} netns {self._files}/net name eth0"
        )
        self.run(
            "cd /proc/sys/net/ipv6/conf; echo 0 | tee default/accept_dad eth0/accept_dad;"
            " ip link set lo up; ip link set eth0 up"
        )
        self.add_addresses("eth0")

    def add_vlan(self, number: int) -> None:
        self.run(f"ip link add v{number} link eth0 up type vlan id {number}")
        self._undo.append(f"ip link delete v{number}")

    def accepts_mtu(self, mtu: int) -> bool:
        self._undo.append("ip link set eth0 mtu 1500")
        return self.succeeds(f"ip link set eth0 mtu {mtu}")

    def restore_links(self) -> None:
        while self._undo:
            self.run(self._undo.pop())

    def add_addresses(self, device: str) -> None:
        self.run(
            f"ip address add {self.ipv4}/24 dev {device};"
            f" ip address add {self.ipv6}/64 dev {device}"
        )

    def _inside(self, command: str) -> str:
        return f"nsenter --net={self._files}/net sh -ec {shlex.quote(command)}"

    def run(self, command: str) -> str:
        return self.guest.run(self._inside(command))

    def succeeds(self, command: str) -> bool:
        return self.guest.succeeds(self._inside(command))

    def link(self) -> Json:
        link: Json = json.loads(self.run("ip -json -details -stats -stats link show eth0"))[0]
        return link

    def carrier_changes(self) -> int:
        return int(self.link()["stats64"]["tx"]["carrier_changes"])

    def offloads(self) -> set[str]:
        (features,) = json.loads(self.run("ethtool --json --show-features eth0"))
        return {name for name in features if name != "ifname" and features[name]["active"]}

    def start(self, config: str, binary: Path = BINARY) -> None:
        self.guest.run(f"printf %s {shlex.quote(config)} >{self._files}/config")
        self._spawn(binary)

    def _spawn(self, binary: Path) -> None:
        starts = self._log().count("started with")
        self._pid = self.run(
            f"{shlex.quote(str(binary))} run --config {self._files}/config {self._directories}"
            f" >>{self._files}/log 2>&1 & echo $!"
        )
        until(lambda: self._log().count("started with") == starts + 1, f"{self.name} to start")
        until(lambda: self.guest.succeeds(self._status_command()), f"the daemon on {self.name}")

    def _end(self, signal: str) -> None:
        """The guest's first process reaps nobody while it runs a command, so zombies count."""
        pid, self._pid = self._pid, ""
        self.guest.run(
            f"kill -{signal} {pid};"
            f" while grep -qs '^State:.[^Z]' /proc/{pid}/status; do sleep 0.5; done"
        )

    def upgrade(self) -> None:
        self._end("USR2")
        self._spawn(BINARY)

    def stop(self) -> None:
        if self._pid:
            self._end("TERM")

    def _log(self) -> str:
        """Read by the shell alone, since starting any program is slow in the guest."""
        return self.guest.run(f'while read -r line; do echo "$line"; done <>{self._files}/log')

    def take_log(self) -> str:
        log = self._log()
        self.guest.run(f": >{self._files}/log")
        return log

    def _status_command(self) -> str:
        return f"{shlex.quote(str(BINARY))} status --json --run-dir {self._files}/run"

    def status(self) -> Json:
        status: Json = json.loads(self.guest.run(self._status_command()))
        return status

    def routers(self) -> list[Json]:
        routers: list[Json] = self.status()["routers"]
        return routers

    def wait(self, state: str, **fields: object) -> None:
        wanted: Json = {"state": state, **fields}
        poll(
            lambda: all(wanted.items() <= router.items() for router in self.routers()),
            f"{wanted} on {self.name}",
        )


class Testbed:
    def __init__(self, lan: Lan, guest: Shell, driver: str, released: Path) -> None:
        self.lan = lan
        self.driver = driver
        self.released = released
        self.client = lan.host("client", 10)
        lan.switch.ip(f"link set client mtu {JUMBO_MTU}")
        self.client.ip(f"link set eth0 mtu {JUMBO_MTU}")

        guest.run("true")  # Waits for the shell.
        guest.run("mkdir /run/bpf; mount -t bpf bpf /run/bpf")
        self.kernel = tuple(map(int, re.findall(r"\d+", guest.run("uname -r"))[:2]))
        self.a, self.b, self.vlan_client = self._hosts = [Host(guest, name) for name in NUMBERS]
        devices = {link["address"]: link["ifname"] for link in json.loads(guest.run("ip -j link"))}
        for host in self._hosts:
            host.take_nic(devices[_mac_of(host.name)])
        self.vlan_client.run("ip address flush dev eth0")
        for host in (self.a, self.b):
            expect(host.run("ethtool -i eth0").split()[1], driver, f"{host.name}'s driver")
        self._has_lro = "large-receive-offload" in self.a.offloads()
        self.await_links()

    def await_links(self) -> None:
        for host in (self.a, self.b):
            until(lambda: self.client.reaches(host.ipv4), f"{host.name}'s link")

    def reset(self) -> str:
        """Undoes whatever a scenario did, and returns the daemons' logs."""
        self.lan.unblock()
        self.lan.switch.run("nft", "flush set bridge lab cut")
        for host in reversed(self._hosts):
            host.stop()
            host.restore_links()
        if self._has_lro:  # A VLAN turns it off, and QEMU's vmxnet3 then drops jumbo frames.
            for host in (self.a, self.b):
                host.succeeds("ethtool --features eth0 lro on")  # Refused once it has had XDP.
        self.client.ip("neighbor flush all", "route flush cache")
        self.await_links()
        return "".join(f"--- {host.name}\n{host.take_log()}\n" for host in (self.a, self.b))


def _mac_of(name: str) -> str:
    return f"02:00:00:00:00:{NUMBERS[name]:02d}"


@contextlib.contextmanager
def new_testbed(qemu: list[str], driver: str, released: Path, console: Path) -> Iterator[Testbed]:
    with new_lan() as lan:
        nics = ["-machine", "q35"]  # With PCI Express, as two igbs cannot share a bus.
        for name, number in NUMBERS.items():
            lan.switch.ip(
                f"tuntap add name {name} mode tap",
                f"link set dev {name} mtu {JUMBO_MTU} master lan up",
            )
            device = "virtio-net" if name == "vlan-client" else DEVICES[driver]
            nics += ["-netdev", f"tap,id={name},ifname={name},script=no,downscript=no"]
            nics += ["-device", f"pcie-root-port,id=slot-{name},chassis={number}"]
            nics += ["-device", f"{device},bus=slot-{name},netdev={name},mac={_mac_of(name)}"]
            nics[-1] += ",romfile="  # The guest does not boot from it.
        process = lan.switch.spawn(
            *qemu,
            *nics,
            *("-serial", f"file:{console}", "-chardev", "stdio,id=shell"),
            *("-device", "virtio-serial", "-device", "virtserialport,chardev=shell"),
            stdin=PIPE,
            stdout=PIPE,
        )
        yield Testbed(lan, Shell("the guest", process), driver, released)
