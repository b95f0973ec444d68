"""Makes a virtual router the client's gateway, so that its forwarding can be tested.

    client ---> virtual address ---> server
       ^                               |
       +-------------------------------+   Replies go straight back, and need no router.
"""

from lab.topology.lan import VIP4, VIP6, Host, Lan

BEYOND = {4: "198.51.100.20", 6: "2001:db8:1::20"}


def route_through_vip(lan: Lan, client: Host, routers: list[Host], family: int = 4) -> str:
    """Adds a server to the LAN. Returns an address that the client reaches only by forwarding."""
    server, target = lan.host("server", 20), BEYOND[family]
    next_hop, gateway = (server.ipv4, VIP4) if family == 4 else (server.ipv6, VIP6)
    server.ip(f"address add {target} dev lo")
    for scope in ("all", "eth0"):
        client.sysctl(f"ipv{family}/conf/{scope}/accept_redirects", 0)
    for router in routers:
        router.sysctl(f"ipv{family}/conf/all/forwarding", 1)
        for scope in ("all", "default", "eth0"):
            router.sysctl(f"ipv4/conf/{scope}/send_redirects", 0)
            router.sysctl(f"ipv4/conf/{scope}/rp_filter", 0)
        router.ip(
            f"route add {target} via {next_hop} dev eth0",
            f"neighbor replace {next_hop} dev eth0 lladdr {server.mac} nud permanent",
        )
    client.ip(f"route add {target} via {gateway} dev eth0")
    return target
