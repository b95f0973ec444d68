"""A client that keeps asking who has an address, and counts the questions that two hosts answer."""

import multiprocessing
import socket
import struct
import time
from collections import defaultdict
from dataclasses import dataclass
from multiprocessing.connection import Connection

from lab.topology.lan import Host
from lab.traffic.capture import ARP_REPLY, ETH_P_ARP, SO_RCVBUFFORCE

GAP = 0.002
ARP = struct.Struct("!6s6sH HHBBH 6s4s6s4s")
QUESTIONS_KEPT = 5000


@dataclass
class Answers:
    asked: int = 0
    answered: int = 0
    doubled: int = 0  # Questions that more than one host answered.
    owner_changes: int = 0


def _question(host: Host, address: str, number: int) -> bytes:
    """The answer repeats the sender's MAC in its body, so the question's number goes there.

    The sender's address is 0.0.0.0, so that no host takes that MAC for the client's.
    """
    mac = bytes.fromhex(host.mac.replace(":", ""))
    tag, target = b"\x06\x00" + number.to_bytes(4), socket.inet_aton(address)
    return ARP.pack(
        b"\xff" * 6, mac, ETH_P_ARP, 1, 0x800, 6, 4, 1, tag, bytes(4), bytes(6), target
    )


def _watch(host: Host, link: socket.socket, address: str, limit: float, pipe: Connection) -> None:
    answers = Answers()
    answerers: dict[int, set[bytes]] = defaultdict(set)
    owner = b""
    end = time.monotonic() + limit
    due = time.monotonic()
    while time.monotonic() < end and not pipe.poll():
        link.send(_question(host, address, answers.asked))
        answers.asked += 1
        due = max(due + GAP, time.monotonic())
        time.sleep(max(0.0, due - time.monotonic()))
        while True:
            try:
                fields = ARP.unpack_from(link.recv(100))
            except BlockingIOError:
                break
            source, operation, sender, tag = fields[1], fields[7], fields[9], fields[10]
            if operation != ARP_REPLY or sender != socket.inet_aton(address) or tag[0] != 6:
                continue
            hosts = answerers[int.from_bytes(tag[2:])]
            answers.answered += not hosts
            answers.doubled += len(hosts) == 1 and source not in hosts
            answers.owner_changes += owner not in (b"", source)
            hosts.add(owner := source)
        answerers.pop(answers.asked - QUESTIONS_KEPT, None)
    pipe.send(answers)


class OwnerWatch:
    """Asks by ARP every 2 ms, until `stop` is called or `limit` seconds have passed."""

    def __init__(self, host: Host, address: str, limit: float) -> None:
        with host.entered():
            link = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_ARP))
            link.bind(("eth0", ETH_P_ARP))
        self._pipe, theirs = multiprocessing.Pipe()
        with link, theirs:
            link.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
            link.setblocking(False)
            self._process = multiprocessing.get_context("fork").Process(
                target=_watch, args=(host, link, address, limit, theirs), daemon=True
            )
            self._process.start()

    def stop(self) -> Answers:
        self._pipe.send(None)
        answers: Answers = self._pipe.recv()
        self._process.join()
        return answers
