"""`import`: of files as people save them, and of a pair that is serving."""

import os
import re
import subprocess
from pathlib import Path

from helpers import await_adverts, edited, holders, lines_of, script, second_lan
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.keepalived import Keepalived
from lab.daemons.vrrp_xdp import Daemon
from lab.topology.lan import VIP4
from lab.traffic.pinger import Pinger

FAR = "198.51.100.100"
PAIR = """
global_defs {{
    script_user root
}}
vrrp_script ready {{
    script "/usr/bin/test -e {directory}/ready"
}}
vrrp_sync_group edge {{
    group {{ near far }}
    track_script {{ ready }}
}}
vrrp_instance near {{
    interface eth0
    virtual_router_id 51
    priority {priority}
    authentication {{
        auth_type PASS
        auth_pass longer-than-8
    }}
    virtual_ipaddress {{ 192.0.2.100/24 }}
    notify {notify}
}}
vrrp_instance far {{
    interface eth1
    virtual_router_id 52
    priority {priority}
    virtual_ipaddress {{
        198.51.100.100/24
        192.0.2.101/24 dev eth0
    }}
}}
"""


def run(*arguments):
    return subprocess.run([BINARY, *arguments], capture_output=True, text=True, timeout=30)


def test_it_follows_globs_reads_any_encoding_and_runs_nothing(tmp_path):
    parts = tmp_path / "conf [d]"
    parts.mkdir()
    trap = f'"/usr/bin/touch {tmp_path}/ran"'
    (parts / "main.conf").write_bytes(b"# caf\xe9\r\ninclude {a,b}*.inc\r\n")
    (parts / "a.inc").write_text(f"vrrp_script s {{\r\nscript {trap}\r\n}}", "utf-16")
    (parts / "b.inc").write_text(Keepalived.instance(9, more="@x track_script { s }"), "utf-8-sig")
    done = run("import", parts / "main.conf", "--config-id", "x")
    assert (done.returncode, done.stderr) == (0, "") and 'checks = ["s"]' in done.stdout
    assert not (tmp_path / "ran").exists()
    os.mkfifo(parts / "b2.inc")
    assert "b2.inc: error: it is not a regular file" in run("import", parts / "main.conf").stderr


def test_a_serving_keepalived_pair_moves_one_host_at_a_time(lan, a, b, client):
    second_lan(lan, a, b)
    old = {}
    for host, priority in ((a, 150), (b, 100)):
        (host.directory / "ready").touch()
        notify = script(host, "notify", 'echo "$*" >> told')
        old[host] = Keepalived(
            host, PAIR.format(directory=host.directory, priority=priority, notify=notify)
        )

    def await_owner(name):
        def owners():
            far = holders(FAR, a, b, device="eth1")
            return [holders(VIP4, a, b), holders("192.0.2.101", a, b), far]

        wait_for(lambda: owners() == [[name]] * 3, f"{name} to have every address", timeout=15)

    def move(host):
        toml = host.run(BINARY, "import", host.directory / "keepalived.conf")
        old[host].process.terminate()
        old[host].process.wait(timeout=10)
        return Daemon(host, toml)

    await_owner("a")
    pinger = Pinger(client, VIP4, "1ms", "2m")
    new_b = move(b)
    await_adverts(new_b, 4)  # Longer than it would wait for an Active that it did not understand.
    new_b.wait("backup", transitions=1, warnings=[])
    new_a = move(a)
    assert new_b.router()["last_transition"]["reason"] == "active-resigned"
    new_a.wait("active")
    await_owner("a")
    for daemon in (new_b, new_a):
        daemon.reload(edited(daemon, 'detect = "none"', 'detect = "sbfd"'))
    new_b.wait("backup", protected=True, transitions=3)
    (a.directory / "ready").unlink()
    await_owner("b")
    assert client.reaches(VIP4)
    assert pinger.stop().length < 1.5  # keepalived lets go as it resigns, and the skew is 0.6 s.

    states = ["MASTER", "STOP", "BACKUP", "MASTER", "FAULT"]  # The first two are keepalived's own.
    wait_for(lambda: "FAULT" in lines_of(a)[-1], "the last notification")
    assert lines_of(a)[-5:] == [f"INSTANCE near {state} 150" for state in states]


def test_the_manuals_example_is_what_it_prints(tmp_path):
    page = (Path(__file__).parents[2] / "docs/import.md").read_text()
    given, printed = re.findall("```(?:keepalived|toml)\n(.*?)```", page, re.S)
    (tmp_path / "k.conf").write_text("global_defs { script_user root }\n" + given)
    assert run("import", tmp_path / "k.conf").stdout == printed
