"""Test networks made of network namespaces, for the tests, the benchmark, the soak and the demo.

Each row below imports only from the rows under it, and not from its own row:

    bench, soak, demo   the programs behind scripts/bench, scripts/soak and scripts/demo
    daemons, traffic    what runs on the hosts: routing daemons; probes, captures and load
    topology            namespaces, hosts and switches
    common              waiting for a condition, and printing tables

This module holds the paths of the build's outputs, which any of them may use.
"""

import os
from pathlib import Path

BUILD = Path(os.environ.get("VRRP_XDP_BUILD", Path(__file__).resolve().parent.parent / "build"))
BINARY = BUILD / "vrrp-xdp"
EMPTY_PROGRAMS = BUILD / "lab/empty.bpf.o"
