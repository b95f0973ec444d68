"""A client that counts its lost pings."""

import contextlib
import re
from pathlib import Path
from typing import Iterator

from lab.topology.lan import Host

from ..site import expect, until


def _replies(log: Path) -> list[int]:
    return [int(number) for number in re.findall(r"icmp_seq=(\d+) ttl", log.read_text())]


@contextlib.contextmanager
def pinging(client: Host, *addresses: str, may_lose: int = 0) -> Iterator[list[int]]:
    """Pings each address 20 times a second, from before what is done inside until after it.

    The list that it gives then has the number of pings that each address lost.
    """
    losses: list[int] = []
    logs = [client.directory / f"ping-{address}" for address in addresses]

    def await_more() -> None:
        for log in logs:
            enough = len(_replies(log)) + 10
            until(lambda: len(_replies(log)) >= enough, f"replies in {log.name}")

    with contextlib.ExitStack() as stack:
        for address, log in zip(addresses, logs):
            with log.open("w") as output:
                ping = client.spawn("ping", "-n", "-i", "0.05", address, stdout=output)
            stack.callback(ping.wait)
            stack.callback(ping.kill)
        await_more()
        yield losses
        await_more()
    for address, log in zip(addresses, logs):
        replies = _replies(log)
        lost = sorted(set(range(1, max(replies))) - set(replies))
        if len(lost) > may_lose:
            raise AssertionError(f"{address} lost {len(lost)} of {max(replies)} pings: {lost[:20]}")
        losses.append(len(lost))
        expect(len(replies) - len(set(replies)), 0, f"pings to {address} answered twice")
