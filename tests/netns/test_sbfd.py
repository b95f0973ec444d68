"""S-BFD on the wire and in the maps."""

import json
import signal
import socket
import statistics
import threading
import time

import pytest
from scapy.contrib.bfd import BFD
from scapy.layers.inet import IP, UDP

from helpers import slow_group, start
from lab.common.wait import wait_for
from packets import ADMIN_DOWN, DOWN, UP, advert, await_sent, bfd_of, is_advert, is_probe, is_reply
from packets import probe, send, sent_by

HOOKS = pytest.mark.parametrize("attach", ["xdp", "tc"])


def advertised_discriminator(capture):
    return int.from_bytes(bytes(await_sent(capture, "a", is_advert)[0])[-4:])


def checksum_is_right(packet):
    fresh = packet.copy()
    del fresh[UDP].chksum
    return bytes(fresh) == bytes(packet)


def udp_socket(host, port):
    with host.entered():
        sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 255)
    sock.bind((host.ipv4, port))
    sock.settimeout(5)
    return sock


@pytest.mark.parametrize("family", [4, 6])
def test_probes_follow_the_rfcs_and_are_jittered(a, b, capture, family):
    slow_group([a, b], [250, 100], family, bfd_interval="20ms", bfd_multiplier=4)
    wait_for(lambda: sum(frame.port == "b" for frame in capture.frames()) > 110, "100 probes")
    probes = await_sent(capture, "b", is_probe, 100)

    first, last = bfd_of(probes[0]), bfd_of(probes[-1])
    assert (first.sta, first.min_tx_interval) == (DOWN, 1_000_000)
    assert (last.version, last.sta, last.flags, last.detect_mult) == (1, UP, "D", 4)
    assert (last.min_tx_interval, last.min_rx_interval, last.echo_rx_interval) == (20_000, 0, 0)
    assert last.your_discriminator == advertised_discriminator(capture)
    assert {(p.src, p.dst, p.sport, bfd_of(p).my_discriminator) for p in probes} == {
        (b.mac, a.mac, probes[0].sport, last.my_discriminator)
    }
    assert probes[0].sport >= 49152
    assert (probes[0].ttl if family == 4 else probes[0].hlim) == 255
    assert all(map(checksum_is_right, probes + sent_by(capture, "a", is_reply)))

    gaps = [(later.time - earlier.time) * 1000 for earlier, later in zip(probes[1:], probes[2:])]
    low, median, high = statistics.quantiles(gaps)
    assert 15 < median < 20
    assert high - low > 1


@HOOKS
def test_the_reflector_answers_another_implementation(a, client, capture, attach):
    start(a, top=f'attach = "{attach}"', bfd_interval="5ms")
    discriminator = advertised_discriminator(capture)
    send(
        client,
        probe(client, a, discriminator + 1),
        probe(client, a, discriminator, flags=""),
        probe(client, a, discriminator, flags="PD"),
    )

    (reply,) = await_sent(capture, "a", is_reply)
    assert (reply.src, reply.dst, reply.dport) == (a.mac, client.mac, 50000)
    assert (reply[IP].src, reply[IP].dst, reply[IP].ttl) == (a.ipv4, client.ipv4, 255)
    assert bytes(bfd_of(reply)) == bytes(
        BFD(
            sta=UP,
            flags="F",
            detect_mult=5,
            my_discriminator=discriminator,
            your_discriminator=77,
            min_tx_interval=1234,
            min_rx_interval=5000,
            echo_rx_interval=0,
        )
    )


@HOOKS
@pytest.mark.parametrize("switch_offloads", ["on", "off"])
def test_the_reflector_answers_a_socket_with_checksum_offload(
    lan, a, client, capture, attach, switch_offloads
):
    lan.switch.run("ethtool", "-K", "client", "tx", switch_offloads)
    client.run("ethtool", "-K", "eth0", "rx", "off")
    start(a, top=f'attach = "{attach}"')
    with udp_socket(client, 50000) as sock:
        sock.sendto(bytes(probe(client, a, advertised_discriminator(capture))[BFD]), (a.ipv4, 7784))
        assert BFD(sock.recv(100)).your_discriminator == 77


def test_only_allowed_sources_are_answered(a, b, client, capture):
    daemon = start(a, top='sbfd_allow = ["192.0.2.0/29", "2001:db8::/64"]')
    discriminator = advertised_discriminator(capture)
    send(client, probe(client, a, discriminator))
    send(b, probe(b, a, discriminator))
    assert [reply.dst for reply in await_sent(capture, "a", is_reply)] == [b.mac]
    assert daemon.status()["kernel"]["source_not_allowed"] == 1


@HOOKS
def test_another_daemons_bfd_passes_and_ours_reaches_no_socket(a, b, client, attach):
    with udp_socket(a, 7784) as sbfd, udp_socket(a, 3784) as bfd, udp_socket(client, 50000) as out:
        active, backup = slow_group([a, b], [250, 100], top=f'attach = "{attach}"')
        wait_for(lambda: active.status()["kernel"]["reflected"] > 20, "probes")
        foreign = bytes(probe(client, a, 12345)[BFD])
        for sock in (sbfd, bfd):
            out.sendto(foreign, sock.getsockname())
            assert sock.recvfrom(100) == (foreign, out.getsockname())
    udp = json.loads(b.run("nstat", "--json", "-asz", "Udp*"))["kernel"]
    assert udp["UdpInDatagrams"] + udp["UdpNoPorts"] + udp["UdpInErrors"] == 0
    assert backup.status()["kernel"]["events"] == 1


@pytest.fixture
def foreign_reflector(client):
    """Answers with whatever the dictionary holds at the time."""
    fields = {"sta": UP, "flags": "", "min_rx_interval": 0}
    done = threading.Event()

    def serve():
        while not done.is_set():
            try:
                data, peer = sock.recvfrom(100)
            except TimeoutError:
                continue
            asked = BFD(data)
            sock.sendto(
                bytes(BFD(my_discriminator=9, your_discriminator=asked.my_discriminator, **fields)),
                peer,
            )

    with udp_socket(client, 7784) as sock:
        sock.settimeout(0.1)
        thread = threading.Thread(target=serve)
        thread.start()
        yield fields
        done.set()
        thread.join()


def follow_foreign_active(b, client):
    daemon = start(b, advert_interval="10s", bfd_interval="50ms", bfd_multiplier=100)
    send(client, advert(client, 200, interval=1000, discriminator=9))
    daemon.wait("backup", protected=True)
    return daemon


def test_a_reflectors_admin_down_triggers_the_handler(b, client, foreign_reflector):
    daemon = follow_foreign_active(b, client)
    foreign_reflector["sta"] = ADMIN_DOWN
    assert daemon.wait("active", timeout=3)["last_transition"]["reason"] == "bfd-admin-down"


def test_a_reflector_can_slow_the_initiator_by_a_poll(b, client, capture, foreign_reflector):
    daemon = follow_foreign_active(b, client)
    since = time.time()
    foreign_reflector.update(flags="P", min_rx_interval=120_000)
    last = bfd_of(await_sent(capture, "b", is_probe, 6, since)[-1])
    assert (last.flags, last.min_tx_interval) == ("FD", 120_000)
    assert daemon.router()["bfd"][0]["interval_us"] == 120_000


def test_bpftool_prints_the_pinned_maps_by_field(a, b):
    _, backup = slow_group([a, b], [250, 100])
    session = backup.router()["bfd"][0]

    (entry,) = b.dump("sessions")
    assert (entry["key"], entry["value"]["interval_us"]) == (
        session["initiator_discriminator"],
        10_000,
    )
    assert b.dump("watches")[0]["value"]["received"] > 0
    assert a.dump("reflectors")[0]["key"] == session["reflector_discriminator"]
    assert a.dump("routers")[0]["key"]["vrid"] == 51
    assert sum(cpu["value"]["reflected"] for cpu in a.dump("counters")[0]["values"]) > 0


@pytest.mark.parametrize("name", ["reflectors", "sessions", "watches"])
def test_a_map_that_disagrees_with_vrrp_raises_an_event_and_is_repaired(a, b, name):
    active, backup = slow_group([a, b], [250, 100], bfd_multiplier=255)
    victim = active if name == "reflectors" else backup
    file = victim.host.pin_dir / name
    key = json.loads(victim.host.run("bpftool", "--json", "map", "dump", "pinned", file))[0]["key"]

    victim.host.run("bpftool", "map", "delete", "pinned", file, "key", *key)

    wait_for(lambda: victim.router()["counters"]["inconsistencies"] == 1, "the event")
    assert "critical: VRRP and S-BFD are inconsistent" in victim.log()
    replies = backup.status()["kernel"]["replies"]
    wait_for(lambda: backup.status()["kernel"]["replies"] > replies + 5, "BFD to resume")
    assert backup.wait("backup", protected=True)["transitions"] == 1


def test_a_pacer_that_cannot_be_repaired_blames_nobody_and_says_so(a, b):
    _, backup = slow_group([a, b], [250, 100])
    backup.process.send_signal(signal.SIGSTOP)
    b.ip("link del vrrp-xdp0", "link add vrrp-xdp1 type bridge")
    backup.process.send_signal(signal.SIGCONT)
    assert "pacer" in backup.wait("backup", protected=False)["warnings"][0]
    b.ip("link del vrrp-xdp1")
    assert backup.wait("backup", protected=True)["transitions"] == 1
