"""Correctness in the shapes that real sites have. Their speed is for the benchmark."""

import pytest

from helpers import await_adverts
from lab.bench.site_shapes import BorderRouter, Ipv6OnBackupLoadBalancer, LoadBalancer, VlanGateway
from lab.bench.sites import SitePair
from lab.daemons.vrrp_xdp import router_table

TIMERS = {"bfd_interval": "100ms", "advert_interval": "300ms"}


@pytest.mark.parametrize(
    "shape, size", [(LoadBalancer, 300), (Ipv6OnBackupLoadBalancer, 300), (BorderRouter, 2000)]
)
def test_everything_moves_and_a_stop_leaves_only_what_is_not_ours(lan, shape, size):
    site = shape(lan, size)
    pair = SitePair(site, **TIMERS)
    pair.settle()
    site.cut_and_time_recovery(forwarding=False)
    assert pair.backup.stop() == 0 and site.addresses_on(site.b) == 0
    assert site.b.run("ip", "-6", "route", "show", "proto", "212") == ""
    foreign = site.b.run("ip", "-6", "route", "show", "proto", "bgp").count("\n")
    assert foreign >= (size * 0.99 if shape is BorderRouter else 0)


@pytest.mark.alone
def test_a_reload_that_drops_many_interfaces_does_not_stall_the_one_that_stays(lan):
    """Taking the programs off them all takes longer than three adverts."""
    site = VlanGateway(lan, 60)
    pair = SitePair(site, **TIMERS)
    pair.settle()
    before = pair.backup.router()["transitions"]
    pair.active.reload(
        router_table(interface=site.vlans[0], addresses=[site.VIP], priority=150, **TIMERS)
    )
    await_adverts(pair.backup, 2)
    assert pair.backup.router()["transitions"] == before
