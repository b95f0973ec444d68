"""The AWS provider, through Debian's aws, against a mock of EC2. A call of aws takes a second."""

import os

import pytest

from clouds.api import serving
from clouds.ec2 import A, B, FAR, Ec2
from clouds.provider import FAILED, NO, REFUSED, Provider, lone_host, require
from lab.topology.lan import VIP4, VIP6

PUBLIC = "203.0.113.1"
ELASTIC = ["--allocation", "eipalloc-01"]


@pytest.fixture
def ec2(tmp_path):
    require(os.path.exists("/usr/bin/aws"), "needs Debian's awscli")
    with lone_host(tmp_path) as host, serving(host, Ec2()) as ec2:
        ec2.on = lambda interface, *flags: Provider(
            host, "aws", "--region", "eu-west-1", "--endpoint-url", ec2.url,
            "--interface", interface, *flags,
            AWS_ACCESS_KEY_ID="dummy", AWS_SECRET_ACCESS_KEY="dummy-secret", AWS_PAGER="false",
        )
        yield ec2


def test_a_secondary_address_moves_once_and_alone(ec2):
    ec2.addresses[A] += [VIP4, "192.0.2.11"]
    ec2.addresses[B] += ["192.0.2.10"]
    ec2.addresses[FAR] += [VIP4]
    b = ec2.on(B)
    assert b("verify", VIP4, NO) == f"{A} has {VIP4}"
    b("attach", VIP4)
    b("verify", VIP4)
    b("attach", VIP4)
    assert ec2.addresses[A] == ["192.0.2.1", "192.0.2.11"]
    assert ec2.addresses[B] == ["192.0.2.2", "192.0.2.10", VIP4]
    assert ec2.changes == ["AssignPrivateIpAddresses"]


def test_an_ipv6_address_is_taken_from_its_holder(ec2):
    ec2.addresses[A] += [VIP6, "2001:db8::1"]
    ec2.addresses[FAR] += [VIP6]
    ec2.on(B)("attach", VIP6)
    assert ec2.addresses == {
        A: ["192.0.2.1", "2001:db8::1"], B: ["192.0.2.2", VIP6], FAR: ["192.0.2.9", VIP6]
    }


def test_a_detach_that_is_overtaken_leaves_the_address_with_the_new_active(ec2):
    ec2.addresses[A] += [VIP4]
    ec2.before["UnassignPrivateIpAddresses"] = (
        lambda: ec2.addresses[B].append(ec2.addresses[A].pop())
    )
    ec2.on(A)("detach", VIP4)
    assert ec2.changes == ["UnassignPrivateIpAddresses"] and VIP4 in ec2.addresses[B]


def test_detach_does_not_part_a_secondary_address_from_its_elastic_ip(ec2):
    ec2.addresses[A] += [VIP4]
    ec2.associate("eipalloc-01", A, VIP4)
    ec2.on(A)("detach", VIP4)
    assert ec2.associations["eipalloc-01"][1:] == (A, VIP4)


def test_an_elastic_ip_moves_once_and_displaces_no_other(ec2):
    ec2.addresses[B] += ["192.0.2.12"]
    ec2.associate("eipalloc-01", A, "192.0.2.1")
    ec2.associate("eipalloc-02", B, "192.0.2.2")
    assert "has the Elastic IP eipalloc-02" in ec2.on(B, *ELASTIC)("attach", PUBLIC, REFUSED)
    b = ec2.on(B, *ELASTIC, "--private-address", "192.0.2.12")
    b("attach", PUBLIC)
    b("attach", PUBLIC)
    a = ec2.on(A, *ELASTIC)
    assert a("verify", PUBLIC, NO) == f"{B} has {PUBLIC}, at 192.0.2.12"
    a("detach", PUBLIC)
    assert ec2.changes == ["AssociateAddress"]
    assert {allocation: link[1:] for allocation, link in ec2.associations.items()} == {
        "eipalloc-01": (B, "192.0.2.12"), "eipalloc-02": (B, "192.0.2.2")
    }


def test_a_detach_that_is_overtaken_leaves_the_elastic_ip_with_the_new_active(ec2):
    ec2.associate("eipalloc-01", A, "192.0.2.1")
    ec2.before["DisassociateAddress"] = lambda: ec2.associate("eipalloc-01", B, "192.0.2.2")
    ec2.on(A, *ELASTIC)("detach", PUBLIC)
    assert ec2.changes == ["DisassociateAddress"] and ec2.associations["eipalloc-01"][1] == B


def test_the_wrong_allocation_is_not_moved(ec2):
    said = ec2.on(B, "--allocation", "eipalloc-02")("attach", PUBLIC, REFUSED)
    assert said == f"eipalloc-02 is 203.0.113.2, not {PUBLIC}" and not ec2.changes


def test_a_move_of_routes_that_was_cut_short_is_finished(ec2):
    route = f"{VIP4}/32"
    ec2.routes = {
        "rtb-01": {route: B, "0.0.0.0/0": "igw-01"},
        "rtb-02": {route: "eni-0dead", "0.0.0.0/0": A},
        "rtb-03": {route: A},
    }
    b = ec2.on(B, "--route-table", "rtb-01", "--route-table", "rtb-02")
    assert b("verify", VIP4, NO) == f"rtb-02 routes {route} to eni-0dead (blackhole)"
    b("attach", VIP4)
    b("detach", VIP4)
    b("verify", VIP4)
    assert ec2.changes == ["ReplaceRoute"]
    assert ec2.routes["rtb-02"] == {route: B, "0.0.0.0/0": A}


def test_a_missing_route_does_not_hold_back_the_others(ec2):
    ec2.routes = {"rtb-02": {"0.0.0.0/0": B, "::/0": A}}
    flags = "--route-table rtb-01 --route-table rtb-02 --destination 0.0.0.0/0 --destination ::/0"
    assert "rtb-01 has no route" in ec2.on(B, *flags.split())("attach", VIP4, REFUSED)
    assert ec2.routes == {"rtb-02": {"0.0.0.0/0": B, "::/0": B}}


def test_a_failure_of_the_api_is_not_a_no(ec2):
    ec2.forbidden.add("DescribeNetworkInterfaces")
    assert ec2.on(B)("verify", VIP4, FAILED) == (
        "UnauthorizedOperation in DescribeNetworkInterfaces: You are not authorized."
    )
