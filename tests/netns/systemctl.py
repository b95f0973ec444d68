"""A stand-in for `systemctl enable --now UNIT` and `systemctl disable --now UNIT`.

It runs the ExecStart line of the real unit file, which it finds in $UNITS. As with Type=notify, a
start of vrrp-xdp returns once it has reported that it is ready. A stop returns once the service
has ended.
"""

import os
import re
import select
import signal
import socket
import subprocess
import sys
from pathlib import Path

PATIENCE = 30


def start(name, pid_file):
    unit = Path(os.environ["UNITS"], f"{name}.service").read_text()
    words = re.search("^ExecStart=(.*)", unit, re.M)[1].split()
    address = f"/run/{name}.notify"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as reports:
        reports.bind(address)
        os.chmod(address, 0o666)
        reports.settimeout(PATIENCE)
        with open(f"{name}.log", "a") as log:
            service = subprocess.Popen(
                [word for word in words if not word.startswith("$")],
                env={**os.environ, "NOTIFY_SOCKET": address},
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        pid_file.write_text(str(service.pid))
        # keepalived reports only if its parent is systemd.
        while name != "keepalived" and b"READY=1" not in reports.recv(4096):
            pass
    os.unlink(address)


def stop(pid_file):
    service = os.pidfd_open(int(pid_file.read_text()))
    signal.pidfd_send_signal(service, signal.SIGTERM)
    assert select.select([service], [], [], PATIENCE)[0], "the service did not stop"
    pid_file.unlink()


if __name__ == "__main__":
    verb, when, unit_name = sys.argv[1:]
    assert verb in ("enable", "disable") and when == "--now"
    main_pid = Path(f"/run/{unit_name}.main")
    start(unit_name, main_pid) if verb == "enable" else stop(main_pid)
