"""The daemon asks netlink for no more than its own work needs."""

from helpers import host_state, start
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table
from other_host import pretend

RTM_NEWADDR, RTM_DELADDR, RTM_NEWROUTE, RTM_GETQDISC = 20, 21, 24, 38


def requests(file):
    return [int(line) for line in file.read_text().split()]


def test_qdiscs_are_listed_once_however_many_interfaces_there_are(a):
    for n in range(20):
        a.ip(f"link add m{n} link eth0 up type macvlan")
        a.run("tc", "qdisc", "add", "dev", f"m{n}", "clsact")
    pretend(a, "no-tcx")
    file = pretend(a, "requests")
    daemon = Daemon(a, "".join(router_table(interface=f"m{n}") for n in range(20)))
    assert {interface["attach"] for interface in daemon.status()["interfaces"]} == {"tc"}
    assert 1 <= requests(file).count(RTM_GETQDISC) < 5


def test_changes_of_other_links_do_not_have_the_routes_added_again(a):
    file = pretend(a, "requests")
    routes = [{"to": f"203.0.113.{n}/32", "via": "192.0.2.254"} for n in range(50)]
    daemon = start(a, priority=255, routes=routes)
    wait_for(lambda: "203.0.113.49" in a.ip("route show"), "the routes")
    a.ip("link add other type veth peer name another")
    file.write_text("")
    for mtu in range(1300, 1400):
        a.ip(f"link set other mtu {mtu}")
    assert requests(file).count(RTM_NEWROUTE) < 50 * 30  # Once a second, and not 100 times.

    a.ip("address flush dev eth0 scope global")  # The kernel drops the routes, and says nothing.
    daemon.wait("fault")
    a.ip(f"address add {a.ipv4}/24 dev eth0")
    wait_for(lambda: "203.0.113.49" in a.ip("route show"), "the routes to return")


def test_an_ipv6_address_and_its_subnets_route_go_without_being_rewritten(a):
    before = host_state(a)["routes"]
    file = pretend(a, "requests")
    addresses = ["2001:db8:1::1/64", "2001:db8:1::2/64", "2001:db8:2::1"]
    daemon = start(a, priority=255, addresses=addresses)
    wait_for(lambda: "2001:db8:2::1" in a.addresses(), "the addresses")
    daemon.stop()
    sent = requests(file)
    assert RTM_NEWADDR not in sent[sent.index(RTM_DELADDR):]
    assert host_state(a)["routes"] == before
