"""The build and the scripts find a bpftool that runs, where Ubuntu puts it.

Each test lays Ubuntu's files over /usr/lib, in a mount namespace of its own.
"""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
WRAPPER = "#!/bin/sh\necho 'WARNING: bpftool not found for kernel' >&2\nexit 2\n"
NEWEST = "/usr/lib/linux-tools/6.8.0-100-generic/bpftool"


def write_program(file, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)
    file.chmod(0o755)


@pytest.fixture
def ubuntu(lan, tmp_path):
    """Runs bash, with the failing wrapper as bpftool and these kernels' tools installed."""

    def run(commands, *kernels):
        write_program(tmp_path / "wrapper", WRAPPER)
        (tmp_path / "lib/linux-tools").mkdir(parents=True)
        for kernel in kernels:
            write_program(tmp_path / "lib/linux-tools" / kernel / "bpftool", "#!/bin/sh\n")
        mounts = (
            f"mount --bind {tmp_path}/wrapper {shutil.which('bpftool')}\n"
            f"mount -t overlay -o lowerdir={tmp_path}/lib:/usr/lib overlay /usr/lib\n"
            f"mount --bind {tmp_path}/lib/linux-tools /usr/lib/linux-tools\n"
        )
        command = ["unshare", "--mount", "--net", "bash", "-ec", mounts + commands]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60)

    return run


@pytest.fixture
def cmake(tmp_path):
    (tmp_path / "print.cmake").write_text("include(bpf/bpftool.cmake)\nmessage(${BPFTOOL})")
    return f"cmake -P {tmp_path}/print.cmake 2>&1"


def test_cmake_passes_over_the_wrapper_for_the_newest_tools(ubuntu, cmake):
    assert ubuntu(cmake, "6.8.0-99-generic", "6.8.0-100-generic").stdout.strip() == NEWEST


def test_cmake_names_the_package_if_there_is_only_the_wrapper(ubuntu, cmake):
    done = ubuntu(cmake)
    assert done.returncode != 0 and "linux-tools-generic" in done.stdout


def test_the_scripts_pass_over_the_wrapper_for_the_newest_tools(ubuntu):
    commands = "source scripts/lib.sh; install_bpftool; command -v bpftool"
    assert ubuntu(commands, "6.8.0-99-generic", "6.8.0-100-generic").stdout.strip() == NEWEST


def test_the_scripts_install_linux_tools_where_bpftool_is_no_package(ubuntu):
    commands = f"""
        source scripts/lib.sh
        apt-cache() {{ [[ $2 == linux-tools-generic ]]; }}
        install_packages() {{ echo "$@"; install -D /bin/true {NEWEST}; }}
        install_bpftool; command -v bpftool"""
    assert ubuntu(commands).stdout.split() == ["linux-tools-generic", NEWEST]
