"""What `cmake --install` and scripts/package deliver. scripts/test-vm runs it under systemd."""

import os
import re
import socket
import subprocess
from pathlib import Path

import pytest

from helpers import configuration, holders, lines_of, script, start
from lab import BINARY, BUILD
from lab.daemons import vrrp_xdp
from lab.topology.lan import VIP4

ROOT = Path(__file__).parents[2]


def output(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def commands():
    return re.findall(r"^  ([a-z]+) ", output(BINARY, "--help"), re.M)


@pytest.fixture
def prefix(tmp_path):
    output("cmake", "--install", BUILD, "--prefix", tmp_path)
    return tmp_path


def test_the_installed_binary_fails_over_with_the_installed_example(lan, a, b, prefix, monkeypatch):
    monkeypatch.chdir("/")
    monkeypatch.setattr(vrrp_xdp, "BINARY", prefix / "bin/vrrp-xdp")
    example = (prefix / "share/doc/vrrp-xdp/examples/vrrp-xdp.toml").read_text()
    vrrp_xdp.Daemon(a, example.replace("priority = 100", "priority = 255"))
    backup = vrrp_xdp.Daemon(b, example)
    backup.wait("backup", protected=True)
    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"
    assert holders(VIP4, b) == ["b"]
    version = backup.status()["version"]
    assert output(prefix / "bin/vrrp-xdp", "--version") == f"vrrp-xdp {version}\n"


def test_the_example_is_valid_with_every_key_in_force(tmp_path):
    example = (ROOT / "packaging/vrrp-xdp.toml").read_text()
    (tmp_path / "all.toml").write_text(re.sub(r"^#(?=\S)", "", example, flags=re.M))
    assert "ok, 1 router" in output(BINARY, "check", tmp_path / "all.toml")


@pytest.mark.parametrize("provider", ["aws", "azure", "gcp", "hetzner"])
def test_an_installed_provider_runs(a, prefix, provider):
    assert "attach" in a.run(prefix / "libexec/vrrp-xdp" / provider, "--help")


def test_the_manual_pages_name_every_command_flag_and_key(prefix):
    def page(name):
        return (prefix / "share/man" / name).read_text()

    for command in commands():
        assert f".It Cm {command}" in page("man8/vrrp-xdp.8")
        for flag in re.findall(r"-(-[a-z-]+)", output(BINARY, command, "--help")):
            assert f" {flag} " in page("man8/vrrp-xdp.8").replace("\n", " ")
    readers = "".join(file.read_text() for file in (ROOT / "user/config/toml").glob("*.cpp"))
    keys = set(re.findall(r'(?:table|top|inner)(?:\.|->)\w+\(\s*"(\w+)"', readers))
    assert len(keys) > 60 and not keys - set(re.findall(r"\w+", page("man5/vrrp-xdp.toml.5")))


def test_bash_completes_commands_flags_values_and_routers(a, prefix):
    daemon = start(a, name="gateway")

    def complete(*words):
        code = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))\n'
        code += '_vrrp_xdp "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"'
        file = prefix / "share/bash-completion/completions/vrrp-xdp"
        return output("bash", "-c", code, file, BINARY, *words).split()

    assert complete("") == commands() and complete("re") == ["reload", "restart", "resume"]
    assert complete("help", "sch") == ["schema"] and complete("dump", "") == ["state", "stats"]
    assert complete("run", "--vrr") == ["--vrrp_pid"]
    assert complete("drain", "--f") == ["--force"] and complete("--v") == ["--version"]
    assert complete("run", "--detect", "p") == ["p2p", "p2mp"]
    assert complete("drain", "--run-dir", daemon.run_dir, "") == ["gateway"]
    assert complete("check", f"{a.directory}/vrrp-xdp.t") == [str(daemon.config_file)]


@pytest.mark.parametrize("is_abstract", [False, True])
def test_a_service_manager_hears_of_readiness_life_and_the_stop(a, is_abstract):
    with a.entered():
        manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    name = "@manager" if is_abstract else str(a.directory / "manager")
    manager.bind(name.replace("@", "\0"))
    manager.settimeout(10)
    a.environment["NOTIFY_SOCKET"] = name
    a.environment["WATCHDOG_USEC"] = "20000"
    hook = script(a, "h", 'echo "$2$NOTIFY_SOCKET$WATCHDOG_USEC" >> told')
    with manager:
        daemon = vrrp_xdp.Daemon(a, configuration(on_change=[hook]))
        daemon.wait("active")  # Although the manager's queue has long been full.
        assert manager.recv(99).split()[0] == b"READY=1"
        assert {manager.recv(99) for _ in range(50)} == {b"WATCHDOG=1\n"}
        daemon.process.terminate()
        while b"STOPPING=1" not in manager.recv(99):
            pass
    assert daemon.process.wait(10) == 0 and lines_of(a) == ["backup", "active", "initialize"]


@pytest.mark.alone
def test_the_package_is_clean_under_lintian(lan):
    package = output(ROOT / "scripts/package", env={**os.environ, "VRRP_XDP_BUILD": BUILD})
    assert output("lintian", "--pedantic", "--allow-root", package.splitlines()[-1]) == ""
