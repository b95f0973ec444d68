"""Hosts on a switch. They use documentation addresses and have no route out of the lab."""

import contextlib
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Iterator

from lab.common.wait import wait_for
from lab.topology.namespace import Namespace, keep_mounts_private

VIP4 = "192.0.2.100"
VIP6 = "2001:db8::100"
VIRTUAL_LINK_LOCAL = "fe80::200:5eff:fe00:233"  # From the virtual MAC of VRID 51.

FILTER = """
table bridge lab {
    set cut { type ifname; }
    chain entering { type filter hook prerouting priority 0; iifname @cut drop; }
    chain leaving { type filter hook forward priority 0; oifname @cut drop; }
    chain blocked { type filter hook forward priority 1; }
}
"""


class Host(Namespace):
    """Host N has 192.0.2.N, 2001:db8::N and the MAC 02:00:00:00:00:N on eth0."""

    def __init__(self, lan: "Lan", name: str, number: int) -> None:
        super().__init__()
        self.name = name
        self.number = number
        self.mac = f"02:00:00:00:00:{number:02d}"
        self.ipv4 = f"192.0.2.{number}"
        self.ipv6 = f"2001:db8::{number}"
        self.link_local = f"fe80::ff:fe00:{number}"
        self.directory = lan.directory / name
        self.directory.mkdir()
        self.pin_dir = lan.bpffs / name
        self.sysctl("ipv6/conf/default/accept_dad", 0)
        self.sysctl("ipv4/conf/all/rp_filter", 1)

    def source(self, family: int) -> str:
        """Returns the source address of this host's multicast adverts."""
        return self.ipv4 if family == 4 else self.link_local

    def addresses(self, device: str = "eth0") -> list[str]:
        (link,) = json.loads(self.run("ip", "-json", "address", "show", "dev", device))
        return [address["local"] for address in link["addr_info"]]

    def dump(self, name: str) -> list[dict[str, Any]]:
        """Returns the entries of a pinned BPF map, as bpftool shows them to an operator."""
        entries: list[dict[str, Any]] = json.loads(
            self.run("bpftool", "map", "dump", "pinned", self.pin_dir / name)
        )
        return entries

    def reaches(self, address: str) -> bool:
        return self.attempt("ping", "-c", 1, "-W", 1, address).returncode == 0


class Lan:
    """A switch and its hosts. Each segment is a bridge, and the first is named "lan"."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack = stack
        self.hosts: list[Host] = []
        self.directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vrrp-lab-")))
        self.directory.chmod(0o755)
        self.bpffs = self.directory / "bpf"
        self.bpffs.mkdir()
        subprocess.run(["mount", "-t", "bpf", "bpf", self.bpffs], check=True)
        stack.callback(lambda: subprocess.run(["umount", "--lazy", self.bpffs], check=True))

        self.switch = Namespace()
        stack.callback(self.switch.close)
        self.switch.sysctl("ipv6/conf/default/disable_ipv6", 1)
        for protocol in ("ip", "ip6", "arp"):  # A real switch passes malformed packets.
            with contextlib.suppress(FileNotFoundError):
                self.switch.sysctl(f"bridge/bridge-nf-call-{protocol}tables", 0)
        self.add_segment("lan")
        self.switch.run("nft", "-f", "-", stdin=FILTER)

    def add_segment(self, segment: str) -> None:
        self.switch.ip(f"link add name {segment} up type bridge mcast_snooping 0")

    def host(self, name: str, number: int, plugged: bool = True) -> Host:
        host = Host(self, name, number)
        self._stack.callback(host.close)
        self.hosts.append(host)
        if plugged:
            self.plug_eth0(host)
        return host

    def plug_eth0(self, host: Host) -> None:
        self.plug(host, "eth0", "lan", f"{host.ipv4}/24", f"{host.ipv6}/64")

    def plug(self, host: Host, device: str, segment: str, *addresses: str) -> None:
        """Connects the host to a segment with a veth pair, and waits until the link is usable.

        The switch port is named HOST for eth0, and HOST-DEVICE for any other device.
        """
        port = host.name if device == "eth0" else f"{host.name}-{device}"
        self.switch.ip(
            f"link add name {port} type veth peer name {device} address {host.mac}"
            f" netns {host.path}",
            f"link set dev {port} master {segment} up",
        )
        self.switch.run("ethtool", "-K", port, "gro", "on")  # Lets the host send from XDP.
        host.ip(f"link set {device} up", *(f"address add {a} dev {device}" for a in addresses))
        wait_for(
            lambda: "forwarding" in self.switch.run("bridge", "link", "show", "dev", port)
            and "state UP" in host.ip(f"link show {device}")
            and host.link_local in host.addresses(device),
            f"port {port}",
        )

    def cut(self, *ports: str) -> None:
        """A silent failure: the links stay up, and nothing passes in either direction."""
        self._change_cut("add", ports)

    def heal(self, *ports: str) -> None:
        self._change_cut("delete", ports)

    def _change_cut(self, verb: str, ports: tuple[str, ...]) -> None:
        names = ", ".join(f'"{port}"' for port in ports)
        self.switch.run("nft", f"{verb} element bridge lab cut {{ {names} }}")

    def block(self, match: str) -> None:
        """Drops the frames that an nftables expression matches."""
        self.switch.run("nft", f"add rule bridge lab blocked {match} drop")

    def block_first(self, count: int, match: str) -> None:
        """Drops only the first `count` frames that match."""
        self.block(f"{match} limit rate 1/week burst {count} packets")

    def allow(self, match: str) -> None:
        """Lets the frames that match pass, whatever is blocked."""
        self.switch.run("nft", f"insert rule bridge lab blocked {match} accept")

    def unblock(self) -> None:
        self.switch.run("nft", "flush chain bridge lab blocked")


@contextlib.contextmanager
def new_lan() -> Iterator[Lan]:
    keep_mounts_private()
    with contextlib.ExitStack() as stack:
        lan = Lan(stack)
        try:
            yield lan
        finally:
            # Kill the processes of every host before waiting for any. Otherwise one host's
            # real-time processes could starve another's of the CPU time that they need to exit.
            for host in lan.hosts:
                host.kill()
