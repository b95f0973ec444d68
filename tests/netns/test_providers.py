"""What the providers share: flags, exit statuses, and the manual's examples. No CLI is on PATH."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest

from clouds.provider import FAILED, PROVIDERS, REFUSED, Provider, lone_host
from lab.topology.lan import VIP4

AWS = "aws --region eu-west-1 --interface eni-0a"
GCP = "gcp --project example --instance z/a"
MANUAL = (PROVIDERS.parent / "docs/providers.md").read_text()


@pytest.fixture
def provider(tmp_path):
    (tmp_path / "realpath").symlink_to(shutil.which("realpath"))
    with lone_host(tmp_path) as host:
        yield lambda *command: Provider(host, *command, PATH=tmp_path)


def test_help_and_the_manual_name_every_flag(provider):
    for name in ("aws", "azure", "gcp", "hetzner"):
        done = provider(name).attempt("--help")
        flags = re.findall(r"^flag (\S+)", (PROVIDERS / name).read_text(), re.M)
        assert done.returncode == 0 and flags
        assert all(f"  --{flag} " in done.stdout and f"`--{flag} " in MANUAL for flag in flags)


def test_mistakes_are_refused_before_any_call(provider):
    for line, complaint in [
        (f"{AWS} move {VIP4}", "expected attach, verify or detach"),
        (f"{AWS} attach {VIP4}/24", "not a bare IP address"),
        (f"{AWS} attach 192.0.2.256", "not a bare IP address"),
        (f"{AWS} attach 2001:db8::1::2", "not a bare IP address"),
        (f"{AWS} attach 2001:db8:1:2:3:4:5::6", "not a bare IP address"),
        (f"{AWS} --colour red attach {VIP4}", "unknown flag --colour"),
        (f"{AWS} -- attach {VIP4}", "unknown flag --"),
        (f"{AWS} --profile attach {VIP4}", "--profile needs a value"),
        (f"{AWS} --interface eni-0b attach {VIP4}", "--interface is given twice"),
        (f"{AWS} --route-table file://table attach {VIP4}", "--route-table has a malformed value"),
        (f"{AWS} --allocation eipalloc-01 attach 2001:db8::1", "an Elastic IP is IPv4"),
        (f"{AWS} --allocation 203.0.113.1=eipalloc-01 attach {VIP4}", "no --allocation is given"),
        (f"{AWS} --allocation front=eipalloc-01 attach {VIP4}", "no IP address before"),
        (f"{AWS} --allocation eipalloc-01 --route-table rtb-01 attach {VIP4}", "exclude"),
        (f"{AWS} --destination 0.0.0.0/0 attach {VIP4}", "needs --route-table"),
        (f"{AWS} --private-address 192.0.2.1 attach {VIP4}", "needs --allocation"),
        (f"aws --interface eni-0a attach {VIP4}", "--region is required"),
        (f"{GCP} attach {VIP4}", "--peer is required"),
        (f"{GCP} --peer z/b attach 2001:db8::1", "only IPv4"),
        (f"hetzner --server 1 attach {VIP4}", "no --floating-ip is given"),
    ]:
        *command, verb, address = line.split()
        assert complaint in provider(*command)(verb, address, REFUSED), line


def test_a_cli_that_is_missing_or_dies_is_a_failure(provider):
    aws = provider(*AWS.split())
    assert aws("verify", VIP4, FAILED) == "aws is not installed, or is not on PATH"
    program = aws.host.directory / "aws"
    program.write_text("#!/bin/sh\nexit 1\n")
    program.chmod(0o755)
    assert aws("verify", VIP4, FAILED) == "aws exited with status 1"
    program.write_text("#!/bin/sh\n")
    assert aws("verify", VIP4, FAILED) == "aws did not describe eni-0a"
    program.unlink()
    program.symlink_to(PROVIDERS / "aws")
    assert "is this provider" in aws("verify", VIP4, FAILED)


def test_the_manuals_examples_get_as_far_as_the_cli(provider):
    examples = re.findall(r"```toml\n(.*?)```", MANUAL, re.S)
    assert len(examples) >= 4
    for example in examples:
        (router,) = tomllib.loads(example)["router"]
        program, *flags = router["cloud"]["command"]
        first = router["cloud"].get("addresses", router["addresses"])[0]
        address = (first if isinstance(first, str) else first["address"]).partition("/")[0]
        done = provider(Path(program).name, *flags).attempt("verify", address)
        assert re.search("is not installed|cannot read /etc/vrrp-xdp/", done.stderr), done.stderr
