"""What configuration management and monitoring use: includes, the schema, checks of health."""

import grp
import json
import pwd
import re
import shutil
import signal
import subprocess
import tomllib
from pathlib import Path

import jsonschema
import pytest

from helpers import await_adverts, configuration, edited, file_check, holders, start
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon
from lab.topology.lan import VIP4

ROOT = Path(__file__).parents[2]
ROUTER = '[[router]]\ninterface = "lo"\nvrid = 51\naddresses = ["192.0.2.100/24"]\n'


def command(*arguments):
    return subprocess.run([BINARY, *arguments], capture_output=True, text=True, timeout=30)


@pytest.fixture(scope="module")
def schema():
    printed = json.loads(command("schema").stdout)
    kind = jsonschema.validators.validator_for(printed, default=None)
    kind.check_schema(printed)
    return kind(printed)


def test_the_schema_accepts_every_whole_file_in_the_manual(schema, tmp_path):
    accepted = 0
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for text in re.findall(r"^```toml\n(.*?)^```", page.read_text(), re.M | re.S):
            (tmp_path / "a.toml").write_text(text)
            if command("check", tmp_path / "a.toml").returncode == 0:
                assert [e.message for e in schema.iter_errors(tomllib.loads(text))] == [], page
                accepted += 1
    assert accepted >= 10


@pytest.mark.parametrize(
    "line, is_valid",
    [
        ('priority = "150"', True),
        ("priority = 150", True),
        ("priority = 256", False),
        ('priority = "high"', False),
        ("priorty = 150", False),
        ('detect = "p2mp"', True),
        ('detect = "bfd5"', False),
        ("garp_repeat = 0", False),
        ("hooks = 3", False),
    ],
)
def test_the_schema_and_check_agree(schema, tmp_path, line, is_valid):
    (tmp_path / "a.toml").write_text(ROUTER + line)
    assert (command("check", tmp_path / "a.toml").returncode == 0) == is_valid
    assert schema.is_valid(tomllib.loads(ROUTER + line)) == is_valid


def test_check_names_the_included_file_and_its_line_in_json(tmp_path):
    main, part = tmp_path / "main.toml", tmp_path / "conf.d/a: b.toml"
    part.parent.mkdir()
    main.write_text('include = ["conf.d/*.toml"]\n')
    part.write_text(ROUTER + "priority = 300\n")
    result = command("check", "--json", main)
    report = json.loads(result.stdout)
    assert (result.returncode, report["valid"]) == (1, False)
    assert [(error["file"], error["line"]) for error in report["errors"]] == [(str(part), 5)]

    part.write_text(ROUTER)
    report = json.loads(command("check", "--json", main).stdout)
    assert (report["valid"], report["routers"], report["errors"]) == (True, 1, [])


def test_help_version_and_a_mistyped_command():
    assert command("help", "drain").stdout == command("drain", "--help").stdout != ""
    assert command("version").stdout == command("--version").stdout != ""
    mistyped = command("stauts")
    assert mistyped.returncode == 2 and "status" in mistyped.stderr
    assert "run" in command("start").stderr


def test_included_routers_take_the_defaults_and_come_and_go_by_reload(a, client):
    def write(vrid, more=""):
        text = f'[[router]]\nvrid = "{vrid}"\naddresses = ["192.0.2.{vrid}/24"]\n{more}'
        (a.directory / f"conf.d/{vrid}.toml").write_text(text)

    (a.directory / "conf.d").mkdir()
    write(100)
    defaults = '[defaults]\ninterface = "eth0"\nadvert_interval = "700ms"\npriority = 120\n'
    daemon = Daemon(a, 'include = ["conf.d/*.toml"]\n' + defaults)
    daemon.wait("active")

    write(101, "priority = 130")
    daemon.cli("reload")
    daemon.wait("active")
    assert [router["priority"] for router in daemon.status()["routers"]] == [120, 130]

    daemon.restart(signal.SIGKILL)
    assert daemon.log().count("adopted as active") == 2

    (a.directory / "conf.d/101.toml").unlink()
    daemon.cli("reload")
    wait_for(lambda: holders("192.0.2.101", a) == [], "the removed router's address to go")
    assert client.reaches(VIP4)


def test_an_included_directory_that_cannot_be_read_removes_no_router(a):
    directory = a.directory / "conf.d"
    directory.mkdir(0o700)
    (directory / "one.toml").write_text(configuration())
    daemon = Daemon(a, 'include = ["conf.d/*.toml"]\nallow_no_routers = true\n')
    shutil.chown(directory, "nobody")
    assert daemon.try_cli("reload").returncode != 0
    daemon.wait("active")


def test_sigusr1_writes_both_files_and_sigusr2_still_restarts(a):
    files = {key: a.directory / key for key in ("state_file", "stats_file")}
    daemon = start(a, top="".join(f'{key} = "{path}"\n' for key, path in files.items()))
    daemon.process.send_signal(signal.SIGUSR1)
    wait_for(lambda: all(path.exists() for path in files.values()), "both files")
    assert daemon.end(signal.SIGUSR2) == 0


def test_a_password_from_a_file_is_the_same_password(a, b):
    file = b.directory / "password"
    file.write_text("s3cret\r\n")
    file.chmod(0o600)
    keys = {"version": 2, "advert_interval": "1s", "detect": "none"}
    start(a, priority=200, password="s3cret", **keys).wait("active")
    backup = start(b, password_file=file, **keys)
    await_adverts(backup, 1)
    assert backup.router()["state"] == "backup"
    assert "s3cret" not in backup.show("--json") + backup.log()


def test_status_check_exits_as_a_monitoring_plug_in(a, b):
    def health(daemon):
        result = daemon.try_cli("status", "--check")
        assert result.stdout.count("\n") == 1
        return result.returncode, result.stdout.split(":")[0]

    start(a, priority=200).wait("active")
    daemon = Daemon(b, configuration(checks=["ready"]) + file_check(b))
    wait_for(lambda: health(daemon) == (0, "OK"), "OK")
    daemon.cli("drain")
    assert health(daemon) == (1, "WARNING")
    daemon.cli("resume")
    (b.directory / "ready").unlink()
    daemon.wait("fault")
    assert health(daemon) == (2, "CRITICAL")
    assert daemon.try_cli("status").returncode == 0
    daemon.stop()
    assert health(daemon) == (2, "CRITICAL")


def test_the_status_group_may_read_and_may_not_command(a):
    def as_nobody(group, *arguments):
        flags = (f"--reuid={pwd.getpwnam('nobody').pw_uid}", f"--regid={group}", "--clear-groups")
        return a.attempt("setpriv", *flags, program, *arguments, "--run-dir", daemon.run_dir)

    member, stranger = grp.getgrnam("adm").gr_gid, grp.getgrnam("nogroup").gr_gid
    for directory in (a.directory, a.directory.parent):
        directory.chmod(0o755)
    program = shutil.copy(BINARY, a.directory / "program")  # The build may be out of its reach.
    daemon = start(a, top='status_group = "adm"')
    daemon.wait("active")

    assert "active" in as_nobody(member, "status").stdout.lower()
    assert as_nobody(stranger, "status").returncode != 0
    for forbidden in ("drain", "reload", "restart"):
        assert as_nobody(member, forbidden).returncode != 0
    assert daemon.router()["drained"] is False

    daemon.restart(signal.SIGUSR2, edited(daemon, 'status_group = "adm"', ""))
    assert as_nobody(member, "status").returncode != 0


@pytest.mark.parametrize("flags, stays", [(["--persist"], True), ([], False)])
def test_only_a_persistent_drain_outlasts_a_reboot(a, b, flags, stays):
    def reboot():
        daemon.stop()
        shutil.rmtree(daemon.run_dir, ignore_errors=True)
        daemon.start()

    daemon = Daemon(a, configuration(priority=200), "--state-dir", a.directory / "state")
    daemon.wait("active")
    peer = start(b)
    await_adverts(peer, 1)
    daemon.cli("drain", *flags)
    reboot()
    assert daemon.router()["drained"] is stays
    if stays:
        await_adverts(daemon, 6)
        assert holders(VIP4, a, b) == ["b"]
        daemon.cli("resume")
        reboot()
    daemon.wait("active", drained=False)
