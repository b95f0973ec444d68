"""A pair of NAT gateways with conntrackd, from the shipped examples, and flows through them.

    client 192.0.2.10 ==+== a ==+== server 198.51.100.11
                   eth0 |   :   | eth1                       : is eth2, for conntrackd
                        +== b ==+
"""

import contextlib
import select
import socket
from pathlib import Path

from helpers import second_lan
from lab.common.wait import wait_for
from lab.daemons.launch import spawn_logged
from lab.daemons.vrrp_xdp import Daemon

EXAMPLES = Path(__file__).parents[2] / "packaging/conntrackd"
HOOK = EXAMPLES / "conntrackd-hook"
NAT_ADDRESS = "198.51.100.254"
SERVER = "198.51.100.11"


def example(name, changes):
    text = (EXAMPLES / name).read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    return text


class Gateway:
    """Tracks strictly: it takes up no connection whose start it has not seen."""

    def __init__(self, host):
        self.host = host
        self.conf = host.directory / "conntrackd.conf"
        self.ports = (host.name, f"{host.name}-eth1")
        self.sync_port = f"{host.name}-eth2"
        host.run("nft", "-f", EXAMPLES / "gateway.nft")
        host.sysctl("ipv4/ip_forward", 1)
        host.sysctl("netfilter/nf_conntrack_tcp_loose", 0)
        host.sysctl("netfilter/nf_conntrack_tcp_be_liberal", 0)
        host.sysctl("netfilter/nf_conntrack_events", 1)

    def start_conntrackd(self):
        host = self.host
        changes = {
            "/run/": f"{host.directory}/",
            "Syslog yes": "Syslog no",
            "IPv4_address 203.0.113.1": f"IPv4_address 203.0.113.{host.number}",
            "Destination_Address 203.0.113.2": f"Destination_Address 203.0.113.{3 - host.number}",
        }
        self.conf.write_text(example("conntrackd.conf", changes))
        command = ("conntrackd", "-C", self.conf)
        self.conntrackd = spawn_logged(host, "conntrackd", *command)
        wait_for(lambda: host.attempt(*command, "-s").returncode == 0, "conntrackd")

    def stop_conntrackd(self):
        self.conntrackd.terminate()
        self.conntrackd.wait(timeout=10)

    def start_daemon(self, has_hook, refresh):
        changes = {
            '"/usr/libexec/vrrp-xdp/conntrackd-hook"': (
                f'"{HOOK}", "-C", "{self.conf}"' if has_hook else '"true"'
            ),
            "priority = 150": f"priority = {200 - 50 * self.host.number}",
            # Quick elections, and no false takeover on a busy machine.
            'preempt_delay = "30s"': 'advert_interval = "200ms"\nbfd_multiplier = 20',
            'interval = "10s"': f'interval = "{refresh}"',
        }
        self.daemon = Daemon(self.host, example("gateway.toml", changes))

    def table(self):
        return self.host.run("conntrack", "-L", "-d", SERVER)

    def await_copies(self, flows):
        def has_all():
            lines = [line for line in self.table().splitlines() if "ASSURED" in line]
            return all(any(f"sport={f.port} " in line for line in lines) for f in flows)

        wait_for(has_all, f"the flows to be known on {self.host.name}")

    def published(self):
        return self.host.run("conntrackd", "-C", self.conf, "-i")


class Flow:
    """Both ends of a TCP connection from the client to the server."""

    def __init__(self, near, far):
        self.ends = (near, far)
        self.port = near.getsockname()[1]

    def carries(self, timeout=10):
        """Sends more than a window each way, so that a host that misses it has stale windows."""
        data = bytes(range(256)) * 2048
        for sender, receiver in (self.ends, self.ends[::-1]):
            sent, received = 0, b""
            while len(received) < len(data):
                senders = [sender] if sent < len(data) else []
                readable, writable, _ = select.select([receiver], senders, [], timeout)
                if not readable and not writable:
                    return False
                if writable:
                    sent += sender.send(data[sent:])
                if readable:
                    received += receiver.recv(len(data))
            assert received == data
        return True


class Site:
    def __init__(self, lan, a, b, client):
        self.lan, self.client = lan, client
        self.sockets = contextlib.ExitStack()
        switch = lan.host("switch", 20)
        second_lan(lan, a, b, switch)
        switch.ip("address add 192.0.2.253/24 dev eth0", "address add 198.51.100.253/24 dev eth1")
        lan.add_segment("sync")
        for host in (a, b):
            lan.plug(host, "eth2", "sync", f"203.0.113.{host.number}/24")
        # The server has no route to the client, so nothing works without NAT.
        self.server = lan.host("server", 11, plugged=False)
        lan.plug(self.server, "eth0", "far", f"{SERVER}/24")
        client.ip("route add 198.51.100.0/24 via 192.0.2.254")
        self.listener = self.socket(self.server)
        self.listener.bind((SERVER, 5000))
        self.listener.listen()
        self.a, self.b = Gateway(a), Gateway(b)

    def start(self, has_conntrackd=True, has_hook=True, refresh="10s"):
        for gateway in (self.a, self.b) if has_conntrackd else ():
            gateway.start_conntrackd()
        self.a.start_daemon(has_hook, refresh)
        self.a.daemon.wait("active")
        self.b.start_daemon(has_hook, refresh)
        self.b.daemon.wait("backup", protected=True)

    def socket(self, host, kind=socket.SOCK_STREAM):
        with host.entered():
            made = self.sockets.enter_context(socket.socket(socket.AF_INET, kind))
        made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 32768)  # Bounds the window.
        made.settimeout(10)
        return made

    def connect(self):
        near = self.socket(self.client)
        near.connect((SERVER, 5000))
        far, (source, _) = self.listener.accept()
        self.sockets.enter_context(far).settimeout(10)
        assert source == NAT_ADDRESS
        return Flow(near, far)
