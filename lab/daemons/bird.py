"""Runs BIRD as a BFD peer on a host of the lab."""

from pathlib import Path

from lab.common.wait import wait_for
from lab.daemons.launch import spawn_logged, write_config
from lab.topology.lan import Host
from lab.topology.namespace import Argument


class Bird:
    """`neighbors` maps each peer's address to extra options for its `neighbor` line.

    A `password` is key 1 of Meticulous Keyed SHA1.
    """

    def __init__(
        self,
        host: Host,
        neighbors: dict[str, str],
        interval_ms: int,
        device: str = "eth0",
        password: str = "",
    ) -> None:
        self.host = host
        self._neighbors = neighbors
        self._device = device
        self._authentication = (
            password and f'authentication meticulous keyed sha1; password "{password}" {{ id 1; }};'
        )
        self._socket = host.directory / "bird.ctl"
        self._socket.unlink(missing_ok=True)
        file = self._write(interval_ms, 3)
        command: list[Argument] = ["chrt", "--fifo", 90, "bird", "-f", "-c", file]
        self.process = spawn_logged(host, "bird", *command, "-s", self._socket)
        wait_for(self._socket.exists, "BIRD")

    def _write(self, interval_ms: int, multiplier: int) -> Path:
        neighbors = (
            f'neighbor {peer} dev "{self._device}" {options};\n'
            for peer, options in self._neighbors.items()
        )
        return write_config(
            self.host,
            "bird",
            f"log stderr all; router id {self.host.ipv4}; protocol device {{}}\n"
            f"protocol bfd {{ debug {{ events }};\n"
            f'interface "{self._device}" {{ interval {interval_ms} ms;'
            f" multiplier {multiplier}; {self._authentication} }};\n{''.join(neighbors)}}}\n",
        )

    def retime(self, interval_ms: int, multiplier: int) -> None:
        self._write(interval_ms, multiplier)
        self.host.run("birdc", "-s", self._socket, "configure")

    def sessions(self) -> str:
        return self.host.run("birdc", "-s", self._socket, "show bfd sessions")
