"""The Hetzner provider, through Debian's hcloud, against a mock of the API."""

import os

import pytest

from clouds.api import Refusal, serving
from clouds.hetzner import TOKEN, Hetzner
from clouds.provider import FAILED, NO, REFUSED, Provider, lone_host, require

PUBLIC = "203.0.113.1"


@pytest.fixture
def api(tmp_path):
    require(os.path.exists("/usr/bin/hcloud"), "needs Debian's hcloud-cli")
    with lone_host(tmp_path) as host, serving(host, Hetzner()) as api:
        api.home = host.directory
        api.token_file = api.home / "token"
        api.token_file.write_text(TOKEN + "\n")

        def on(server, *ips, login=("--token-file", api.token_file)):
            flags = [f"--floating-ip={ip}" for ip in ips or [11]]
            return Provider(
                host, "hetzner", "--server", server, *flags, *login,
                HCLOUD_ENDPOINT=api.url, HCLOUD_TOKEN="another-token",
            )

        api.on = on
        yield api


def test_a_floating_ip_moves_once_and_alone(api):
    b = api.on(2, "203.0.113.2=12", f"{PUBLIC}=11")
    assert b("verify", PUBLIC, NO) == f"server 1 has {PUBLIC}"
    b("attach", PUBLIC)
    assert api.holders == {11: 2, 12: 1, 16: None}
    assert len(api.requests) == 1 + 5
    api.requests.clear()
    b("verify", PUBLIC)
    b("attach", PUBLIC)
    assert api.requests == ["GET /floating_ips/11"] * 2


def test_an_ipv6_address_moves_with_its_network(api):
    b = api.on(2, 16)
    assert b("verify", "2001:db8:0:1::1", NO) == "no server has 2001:db8:0:1::1"
    b("attach", "2001:db8:0:1::1")
    b("verify", "2001:db8::1:2:3:4:5")
    b("verify", "2001:db8::1", REFUSED)
    assert api.holders[16] == 2


def test_detach_asks_for_nothing(api):
    api.on(1)("detach", PUBLIC)
    assert not api.requests


def test_the_wrong_floating_ip_is_not_moved(api):
    said = api.on(2, 12)("attach", PUBLIC, REFUSED)
    assert said == f"floating IP 12 is 203.0.113.2, not {PUBLIC}" and api.holders[12] == 1


def test_a_blocked_address_is_not_served(api):
    api.blocked.add(11)
    assert api.on(1)("verify", PUBLIC, NO) == f"Hetzner has blocked {PUBLIC}"


def test_an_action_that_fails_later_is_a_failure(api):
    api.action_fails = True
    assert "(action_failed)" in api.on(2)("attach", PUBLIC, FAILED)


def test_the_rate_limit_is_reported_and_not_fought(api):
    api.refusal = Refusal("rate_limit_exceeded", "limit of 3600 requests per hour reached", 429)
    assert api.on(1)("verify", PUBLIC, FAILED).startswith("limit of 3600 requests")
    assert len(api.requests) == 1


def test_a_context_can_hold_the_token(api):
    config = api.home / ".config/hcloud/cli.toml"
    config.parent.mkdir(parents=True)
    config.write_text(f'[[contexts]]\nname = "pair"\ntoken = "{TOKEN}"\n')
    api.on(1, login=["--context", "pair"])("verify", PUBLIC)


def test_the_token_is_never_printed(api):
    api.refusal = Refusal("forbidden", f"{TOKEN} is read-only", 403)
    assert api.on(2)("attach", PUBLIC, FAILED) == "[secret] is read-only (forbidden)"
    api.token_file.write_text(f"token = {TOKEN}\n")
    assert TOKEN not in api.on(2)("attach", PUBLIC, REFUSED)
    assert TOKEN not in api.on(2, login=["--token-file", TOKEN])("attach", PUBLIC, REFUSED)
    assert TOKEN not in api.on(2, login=[f"--token={TOKEN}"])("attach", PUBLIC, REFUSED)
