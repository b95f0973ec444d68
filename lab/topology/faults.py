"""Partial faults, made on the switch. `Lan.unblock` ends them all."""

import time

from lab.topology.lan import Lan

ROUTERS = '{ "a", "b" }'


def deafen(lan: Lan, *ports: str) -> None:
    """The host can still send, but receives nothing."""
    for port in ports:
        lan.block(f'oifname "{port}"')


def cut_from_bystanders(lan: Lan, port: str = "a", peer: str = "b") -> None:
    """The host can reach its peer and nobody else."""
    lan.block(f'iifname "{port}" oifname != "{peer}"')
    lan.block(f'oifname "{port}" iifname != "{peer}"')


def lose_between_routers(lan: Lan, percent: int) -> None:
    lan.block(f"iifname {ROUTERS} oifname {ROUTERS} numgen random mod 100 <= {percent - 1}")


def block_adverts(lan: Lan) -> None:
    lan.block("meta l4proto vrrp")


def block_bfd(lan: Lan) -> None:
    lan.block("udp dport { 3784, 7784 }")


def cut_briefly(lan: Lan, port: str, seconds: float) -> None:
    lan.cut(port)
    time.sleep(seconds)
    lan.heal(port)
