"""Disconnects the Active while a client pings it, and prints a timeline of the failover."""

import contextlib
import time

from lab.daemons.vrrp_xdp import Daemon, epoch_seconds, router_table
from lab.topology.lan import VIP4, new_lan
from lab.traffic.capture import Capture
from lab.traffic.pinger import Pinger

TOPOLOGY = f"""
    a 192.0.2.1          b 192.0.2.2          client 192.0.2.10
    priority 150         priority 100         pings {VIP4} every 0.1 ms
         |                    |                    |
    =====+====================+====================+=====  switch
"""


def main() -> None:
    print(TOPOLOGY)
    with new_lan() as lan:
        print("Starting vrrp-xdp on a and b, with 1 s adverts and S-BFD at 1 ms x 3 ...")
        a, b = (
            Daemon(
                lan.host(name, number),
                router_table(name="demo", priority=priority, bfd_interval="1ms"),
            )
            for name, number, priority in (("a", 1, 150), ("b", 2, 100))
        )
        a.wait("active")
        b.wait("backup", protected=True)
        print(f"\nb$ vrrp-xdp status\n{b.show()}")

        print("The switch now silently drops everything to and from a.\n")
        pinger = Pinger(lan.host("client", 10), VIP4)
        with contextlib.closing(Capture(lan)) as capture:
            lan.cut("a")
            time.sleep(0.2)
            takeover = b.wait("active")["last_transition"]
            silence = pinger.stop()
            announced = capture.announced_at("b")

        detected = epoch_seconds(takeover["detected_at"])
        timeline = [
            (silence.start, "client", "last reply before the silence"),
            (detected, "b", f"kernel timer: {takeover['detail']}"),
            (detected + takeover["skew_us"] / 1e6, "b", "no better Backup has spoken; takes over"),
            (announced, "b", f"gratuitous ARP for {VIP4} reaches the switch"),
            (silence.start + silence.length, "client", "replies resume"),
        ]
        for at, who, what in sorted(timeline):
            print(f"  {(at - silence.start) * 1000:8.3f} ms  {who:6}  {what}")
        print(f"\nOutage: {silence.length * 1000:.1f} ms. VRRP's own timers would take about 3 s.")
        print(f"\nb's log:\n{b.log()}")
        b.stop()
        a.stop()
    print("The namespaces and everything in them are gone.")


if __name__ == "__main__":
    main()
