"""Other implementations of VRRP and BFD, each on a host of the lab."""

import re
import shutil
import subprocess
from pathlib import Path

from .lan import VIP4, VIP6, Host
from .namespace import Argument
from .wait import wait_for

FRR_SCRATCH = Path("/var/tmp/frr")
VIRTUAL_LINK_LOCAL = "fe80::200:5eff:fe00:233"  # From the virtual MAC of VRID 51.


def _spawn(host: Host, name: str, *command: Argument) -> "subprocess.Popen[str]":
    with (host.directory / f"{name}.log").open("a") as log:
        return host.spawn(*command, stdout=log, stderr=log)


def _write(host: Host, name: str, config: str) -> Path:
    file = host.directory / f"{name}.conf"
    file.write_text(config)
    return file


class Keepalived:
    def __init__(self, host: Host, config: str) -> None:
        self.host = host
        flags: list[Argument] = ["--dont-fork", "--log-console", "--no-syslog"]
        flags += ["--use-file", _write(host, "keepalived", config)]
        for flag in ("pid", "vrrp_pid", "bfd_pid", "checkers_pid"):
            flags += [f"--{flag}", host.directory / flag]
        self.process = _spawn(host, "keepalived", "keepalived", *flags)

    @staticmethod
    def instance(priority: int, family: int = 4, more: str = "") -> str:
        addresses = f"{VIP4}/24" if family == 4 else f"{VIRTUAL_LINK_LOCAL}/64\n{VIP6}/64"
        return (
            f"vrrp_instance lab {{\ninterface eth0\nvirtual_router_id 51\npriority {priority}\n"
            f"virtual_ipaddress {{\n{addresses}\n}}\n{more}\n}}\n"
        )

    def serves(self) -> bool:
        return bool({VIP4, VIP6} & set(self.host.addresses()))

    def log(self) -> str:
        return (self.host.directory / "keepalived.log").read_text()


class Frr:
    """zebra and one other daemon. They have no real-time setting, so they run under chrt."""

    def __init__(self, host: Host, name: str, config: str) -> None:
        self.host = host
        FRR_SCRATCH.mkdir(exist_ok=True)
        if not FRR_SCRATCH.is_mount():  # Covered for this process only, to keep it clean.
            subprocess.run(["mount", "-t", "tmpfs", "scratch", FRR_SCRATCH], check=True)
        shutil.chown(host.directory, "frr", "frr")
        self._start("zebra", "")
        wait_for((host.directory / "zserv.api").exists, "zebra")
        control = []
        if "--bfdctl" in host.run(f"/usr/lib/frr/{name}", "--help"):  # Gone from FRR 10's bfdd.
            control = ["--bfdctl", str(host.directory / "bfdd.sock")]
        self.process = self._start(name, config, *control)

    @staticmethod
    def version() -> tuple[int, int]:
        said = subprocess.check_output(["/usr/lib/frr/zebra", "--version"], text=True)
        major, minor = re.findall(r"\d+", said)[:2]
        return int(major), int(minor)

    def ask(self, command: str) -> str:
        return self.host.run("vtysh", "--vty_socket", self.host.directory, "-c", command)

    def _start(self, name: str, config: str, *more: str) -> "subprocess.Popen[str]":
        directory = self.host.directory
        flags: list[Argument] = ["--log", "stdout", "--vty_port", 0, "--vty_socket", directory]
        flags += ["--config_file", _write(self.host, name, config)]
        flags += ["--pid_file", directory / f"{name}.pid", "--socket", directory / "zserv.api"]
        return _spawn(self.host, name, "chrt", "--fifo", 90, f"/usr/lib/frr/{name}", *flags, *more)


class FrrVrrp(Frr):
    def __init__(self, host: Host, priority: int, interval_ms: int, family: int = 4) -> None:
        addresses = [f"{VIP4}/24"] if family == 4 else [f"{VIRTUAL_LINK_LOCAL}/64", f"{VIP6}/64"]
        config = self.prepare(host, "eth0", 51, addresses, priority, interval_ms)
        super().__init__(host, "vrrpd", config)

    @staticmethod
    def prepare(
        host: Host, device: str, vrid: int, addresses: list[str], priority: int, interval_ms: int
    ) -> str:
        """Makes one router's macvlan, and returns its configuration."""
        host.sysctl("ipv4/conf/all/rp_filter", 0)  # The macvlan is a second way in.
        host.sysctl("ipv4/conf/all/arp_ignore", 1)
        is_ipv6 = ":" in addresses[0]
        name = f"{device}-{vrid}{'-6' if is_ipv6 else ''}"
        mac = f"00:00:5e:00:0{2 if is_ipv6 else 1}:{vrid:02x}"
        host.ip(
            f"link add {name} link {device} address {mac} type macvlan mode bridge",
            f"link set {name} addrgenmode {'random' if is_ipv6 else 'none'}",
            *(f"address add {address} dev {name} metric 2000" for address in addresses),
            f"link set {name} up",
        )
        lines = ["version 3", f"priority {priority}", f"advertisement-interval {interval_ms}"]
        lines += [f"{'ipv6' if is_ipv6 else 'ip'} {a.split('/')[0]}" for a in addresses]
        return f"interface {device}\n" + "".join(f" vrrp {vrid} {line}\n" for line in lines)

    def serves(self) -> bool:
        return "LOWER_UP" in self.host.ip("link show type macvlan")


class Bird:
    """`neighbors` has each one's further options."""

    def __init__(
        self, host: Host, neighbors: dict[str, str], interval_ms: int, device: str = "eth0"
    ) -> None:
        self.host = host
        self._neighbors = neighbors
        self._device = device
        self._socket = host.directory / "bird.ctl"
        self._socket.unlink(missing_ok=True)
        file = self._write(interval_ms, 3)
        command: list[Argument] = ["chrt", "--fifo", 90, "bird", "-f", "-c", file]
        self.process = _spawn(host, "bird", *command, "-s", self._socket)
        wait_for(self._socket.exists, "BIRD")

    def _write(self, interval_ms: int, multiplier: int) -> Path:
        neighbors = (
            f'neighbor {peer} dev "{self._device}" {options};\n'
            for peer, options in self._neighbors.items()
        )
        return _write(
            self.host,
            "bird",
            f"log stderr all; router id {self.host.ipv4}; protocol device {{}}\n"
            f"protocol bfd {{ debug {{ events }};\n"
            f'interface "{self._device}" {{ interval {interval_ms} ms;'
            f" multiplier {multiplier}; }};\n{''.join(neighbors)}}}\n",
        )

    def retime(self, interval_ms: int, multiplier: int) -> None:
        self._write(interval_ms, multiplier)
        self.host.run("birdc", "-s", self._socket, "configure")

    def sessions(self) -> str:
        return self.host.run("birdc", "-s", self._socket, "show bfd sessions")
