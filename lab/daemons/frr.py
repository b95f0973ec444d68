"""Runs FRR's vrrpd or bfdd on a host of the lab."""

import re
import shutil
import subprocess
from pathlib import Path

from lab.common.wait import wait_for
from lab.daemons.launch import spawn_logged, write_config
from lab.topology.lan import VIP4, VIP6, VIRTUAL_LINK_LOCAL, Host
from lab.topology.namespace import Argument

FRR_SCRATCH = Path("/var/tmp/frr")


class Frr:
    """Runs zebra and the daemon `name`, under chrt because FRR has no real-time setting."""

    def __init__(self, host: Host, name: str, config: str) -> None:
        self.host = host
        FRR_SCRATCH.mkdir(exist_ok=True)
        # FRR writes here. A tmpfs that only the lab sees keeps the machine's directory clean.
        if not FRR_SCRATCH.is_mount():
            subprocess.run(["mount", "-t", "tmpfs", "scratch", FRR_SCRATCH], check=True)
        shutil.chown(host.directory, "frr", "frr")
        self._start("zebra", "")
        wait_for((host.directory / "zserv.api").exists, "zebra")
        control = []
        if "--bfdctl" in host.run(f"/usr/lib/frr/{name}", "--help"):  # FRR 10 removed this flag.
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
        flags += ["--config_file", write_config(self.host, name, config)]
        flags += ["--pid_file", directory / f"{name}.pid", "--socket", directory / "zserv.api"]
        return spawn_logged(
            self.host, name, "chrt", "--fifo", 90, f"/usr/lib/frr/{name}", *flags, *more
        )


class FrrVrrp(Frr):
    def __init__(self, host: Host, priority: int, interval_ms: int, family: int = 4) -> None:
        addresses = [f"{VIP4}/24"] if family == 4 else [f"{VIRTUAL_LINK_LOCAL}/64", f"{VIP6}/64"]
        config = self.prepare(host, "eth0", 51, addresses, priority, interval_ms)
        super().__init__(host, "vrrpd", config)

    @staticmethod
    def prepare(
        host: Host, device: str, vrid: int, addresses: list[str], priority: int, interval_ms: int
    ) -> str:
        """Creates the macvlan that vrrpd needs for a virtual router; returns its configuration."""
        # Packets also arrive on the macvlan, where reverse path filtering would drop them.
        host.sysctl("ipv4/conf/all/rp_filter", 0)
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
