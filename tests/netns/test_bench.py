"""The benchmark's judge of false failovers."""

import time

import pytest

from helpers import DETECTORS
from lab.bench.false_failovers import causes_failover
from lab.common.wait import wait_for
from lab.daemons.pair import VrrpXdpPair, settle


@pytest.mark.parametrize("detect", DETECTORS)
def test_only_a_takeover_counts_as_a_move(lan, detect):
    pair = VrrpXdpPair(lan, attach="tc", interval="100ms", detect=detect)
    settle(pair)

    def cut():
        lan.cut("a")
        wait_for(lambda: pair.serves(pair.b), "b to take over")
        lan.heal("a")

    assert not causes_failover(lan, pair, lambda: time.sleep(1.1))  # Spans a Backup's advert.
    assert causes_failover(lan, pair, cut)
