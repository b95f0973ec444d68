"""Runs keepalived on a host of the lab."""

from lab.daemons.launch import spawn_logged, write_config
from lab.topology.lan import VIP4, VIP6, VIRTUAL_LINK_LOCAL, Host
from lab.topology.namespace import Argument

# Real-time priority and locked memory, so that comparisons show keepalived at its best.
REAL_TIME_GLOBAL_DEFS = """
global_defs {
    vrrp_version 3
    vrrp_rt_priority 90
    vrrp_no_swap
    vrrp_rlimit_rttime 10000000
}
"""


class Keepalived:
    def __init__(self, host: Host, config: str) -> None:
        self.host = host
        flags: list[Argument] = ["--dont-fork", "--log-console", "--no-syslog"]
        flags += ["--use-file", write_config(host, "keepalived", config)]
        for flag in ("pid", "vrrp_pid", "bfd_pid", "checkers_pid"):
            flags += [f"--{flag}", host.directory / flag]
        self.process = spawn_logged(host, "keepalived", "keepalived", *flags)

    @staticmethod
    def instance(priority: int, family: int = 4, more: str = "") -> str:
        """Returns a vrrp_instance block for VRID 51 on eth0, with `more` as extra lines."""
        addresses = f"{VIP4}/24" if family == 4 else f"{VIRTUAL_LINK_LOCAL}/64\n{VIP6}/64"
        return (
            f"vrrp_instance lab {{\ninterface eth0\nvirtual_router_id 51\npriority {priority}\n"
            f"virtual_ipaddress {{\n{addresses}\n}}\n{more}\n}}\n"
        )

    def serves(self) -> bool:
        return bool({VIP4, VIP6} & set(self.host.addresses()))

    def log(self) -> str:
        return (self.host.directory / "keepalived.log").read_text()
