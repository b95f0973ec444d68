"""Keys fail closed, and stay in their files."""

import signal
import subprocess

import pytest

from helpers import OUTLASTS_A_RESTART, await_adverts, configuration, start
from lab import BINARY
from lab.daemons.keepalived import Keepalived
from lab.daemons.keys import private_file, secret, signing
from lab.daemons.vrrp_xdp import Daemon
from observers import METRICS, fetch
from signatures import QUICK, signed_pair

TEXT_KEY = "a key that is given as plain text"


def run(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([BINARY, *arguments], text=True, timeout=30, **options)


DAMAGE = {
    "missing": (lambda key: key.unlink(), "vrrp-xdp keygen"),
    "short": (lambda key: key.write_text("hex:5ec2e7"), "has 3 bytes, and must have 32 to 64"),
    "empty": (lambda key: key.write_text(""), "has 0 bytes"),
    "not hex": (lambda key: key.write_text("hex:5ec2e7" + "zz" * 32), "pairs of hex digits"),
    "readable": (lambda key: key.chmod(0o644), "chmod 600"),
    "directory": (lambda key: (key.unlink(), key.mkdir(0o700)), "not a regular file"),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_bad_key_is_an_error_with_the_file_and_the_fix(tmp_path, kind):
    file = tmp_path / "vrrp-xdp.toml"
    file.write_text(configuration(auth=signing(tmp_path)))
    assert run("check", file).returncode == 0
    damage, fix = DAMAGE[kind]
    damage(tmp_path / "1.key")
    done = run("check", file)
    assert done.returncode == 1 and f"{tmp_path}/1.key" in done.stderr and fix in done.stderr
    assert "5ec2e7" not in done.stderr


@pytest.mark.parametrize("top", ["", 'user = "nobody"'], ids=["root", "user"])
def test_a_reload_with_a_bad_key_changes_nothing(lan, a, b, top):
    active, backup = signed_pair(lan, a, b, top=top)
    auth = signing(lan.directory, 2, 1)
    (lan.directory / "2.key").chmod(0o604)
    active.config_file.write_text(configuration(top=top, priority=1, auth=auth, **QUICK))
    done = active.try_cli("reload")
    assert done.returncode == 1 and "2.key can be read by every user" in done.stderr
    await_adverts(backup, 4)
    assert active.wait("active", priority=250, protected=True)["auth"]["key_ids"] == [1]


def test_a_key_in_the_configuration_needs_a_private_file_and_is_copied_nowhere(lan, a, b):
    auth = signing(lan.directory)
    auth["keys"].append({"id": 2, "secret": TEXT_KEY})
    timers = QUICK | OUTLASTS_A_RESTART
    config = configuration(top=METRICS, auth=auth | {"active_key": 2}, priority=250, **timers)
    file = a.directory / "vrrp-xdp.toml"
    file.write_text(config)
    assert "chmod 600" in run("check", file).stderr
    file.chmod(0o600)
    active = Daemon(a, config)
    before = active.wait("active")["transitions"]
    private_file(b.directory / "key", TEXT_KEY)
    backup = start(b, auth={"keys": [{"id": 2, "file": b.directory / "key"}]}, **timers)
    backup.wait("backup", protected=True)
    active.restart(signal.SIGUSR2)
    await_adverts(backup, 4)
    assert (active.router()["transitions"], backup.router()["transitions"]) == (before, 1)

    shown = [active.log(), active.show(), active.show("--json"), fetch(a)[1]]
    shown += [active.show(active.router()["name"]), (active.run_dir / "running.toml").read_text()]
    assert not any(key in text for key in (TEXT_KEY, secret(1).hex()) for text in shown)
    assert not [name for name in ("keys", "own_keys") if (a.pin_dir / name).exists()]


def test_keygen_makes_a_private_key_that_check_accepts(tmp_path):
    file = tmp_path / "vrrp-xdp.toml"
    file.write_text(configuration(auth={"keys": [{"id": 1, "file": tmp_path / "key"}]}))
    with (tmp_path / "key").open("w") as key:
        assert run("keygen", stdout=key).returncode == 0
    assert run("check", file).returncode == 0
    assert run("keygen").stdout not in ("", (tmp_path / "key").read_text())


def test_import_carries_keys_over_into_a_private_file(tmp_path):
    source, result = tmp_path / "keepalived.conf", tmp_path / "vrrp-xdp.toml"
    key = private_file(tmp_path / "key", TEXT_KEY)
    lines = f"key 1 hex:{secret(1).hex()}\nkey 2 file:{key}\nactive_key 2\nmode permissive\n"
    source.write_text(Keepalived.instance(100, more=f"auth_hmac {{\n{lines}}}"))
    with result.open("w") as out:
        done = run("import", source, stdout=out)
    assert done.returncode == 0 and secret(1).hex() not in done.stderr
    assert all(text in result.read_text() for text in (secret(1).hex(), str(key), "permissive"))
    assert result.stat().st_mode & 0o077 == 0 and run("check", result).returncode == 0
