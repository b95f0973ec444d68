"""Another tool's TC program. It returns "OK", which ends the processing of a frame at its hook."""

import ctypes
import errno
import os
import platform
import socket
import struct

import pytest

SYS_BPF = {"x86_64": 321, "aarch64": 280}[platform.machine()]
PROG_LOAD, OBJ_PIN, PROG_ATTACH, PROG_DETACH = 5, 6, 8, 9
PROG_GET_FD_BY_ID, OBJ_GET_INFO, PROG_QUERY = 13, 15, 16
HOOKS = {"ingress": 46, "egress": 47}
SCHED_CLS, BEFORE = 3, 8
RETURN_OK = struct.pack("<BBhiBBhi", 0xB7, 0, 0, 0, 0x95, 0, 0, 0)

_libc = ctypes.CDLL(None, use_errno=True)


def _bpf(command, layout, *fields):
    attributes = ctypes.create_string_buffer(struct.pack("=" + layout, *fields), 128)
    result = _libc.syscall(SYS_BPF, command, attributes, len(attributes))
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result, attributes.raw


def _info(descriptor):
    """The program's ID and name."""
    info = ctypes.create_string_buffer(80)
    _bpf(OBJ_GET_INFO, "IIQ", descriptor, len(info), ctypes.addressof(info))
    return struct.unpack_from("I", info, 4)[0], info.raw[64:].rstrip(b"\0").decode()


def _attached(host, direction, device):
    ids = (ctypes.c_uint32 * 64)()
    with host.entered():
        index = socket.if_nametoindex(device)
        _, answer = _bpf(
            PROG_QUERY, "IIIIQI", index, HOOKS[direction], 0, 0, ctypes.addressof(ids), len(ids)
        )
    return [
        open(_bpf(PROG_GET_FD_BY_ID, "I", number)[0], "rb")
        for number in ids[: struct.unpack_from("I", answer, 24)[0]]
    ]


def has_tcx(host):
    try:
        _attached(host, "ingress", "lo")
    except OSError as error:
        return error.errno == errno.ENOENT
    return True


def require_tcx(host):
    if not has_tcx(host):
        pytest.skip("needs tcx, which came with Linux 6.6")


def programs(host, direction, device="eth0"):
    """The names of those attached by tcx, in the order in which they run."""
    attached = _attached(host, direction, device) if has_tcx(host) else []
    return [_info(program.fileno())[1] for program in attached]


def program_ids(host):
    return {_info(p.fileno())[0] for direction in HOOKS for p in _attached(host, direction, "eth0")}


def detach_all(host, direction):
    for program in _attached(host, direction, "eth0"):
        with host.entered():
            index = socket.if_nametoindex("eth0")
            _bpf(PROG_DETACH, "III", index, program.fileno(), HOOKS[direction])


class OtherProgram:
    def __init__(self):
        code, licence = ctypes.create_string_buffer(RETURN_OK), ctypes.create_string_buffer(b"MIT")
        addresses = ctypes.addressof(code), ctypes.addressof(licence)
        descriptor, _ = _bpf(PROG_LOAD, "IIQQ24x16s", SCHED_CLS, 2, *addresses, b"other_tool")
        self._file = open(descriptor, "rb")
        self.id = _info(descriptor)[0]

    def attach_first(self, host, direction):
        with host.entered():
            index = socket.if_nametoindex("eth0")
            _bpf(PROG_ATTACH, "IIII", index, self._file.fileno(), HOOKS[direction], BEFORE)

    def attach_as_filter(self, lan, host, direction, priority):
        pin = lan.bpffs / f"other-{self.id}"
        path = ctypes.create_string_buffer(bytes(pin))
        _bpf(OBJ_PIN, "QI", ctypes.addressof(path), self._file.fileno())
        command = f"tc filter add dev eth0 {direction} prio {priority} bpf da pinned {pin}"
        host.run(*command.split())
