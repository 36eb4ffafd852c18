import numpy as np
import pytest

from shakepick.edge.station.packet_loss import PacketLoss
from support.picking import START_NS, chunks

PACKETS = chunks(np.zeros((1, 120_000)))


def loss_of(packets):
    loss = PacketLoss()
    for packet in packets:
        loss.add(packet)
    return loss.share


def test_unknown_before_any_data():
    assert loss_of([]) is None


def test_repeated_and_late_packets_are_not_lost():
    assert loss_of(PACKETS[number] for number in (0, 0, 3, 2, 2, 1, 4)) == 0


def test_only_the_last_ten_minutes_count():
    kept = [packet for number, packet in enumerate(PACKETS) if number % (2 if number < 2400 else 20) != 1]
    assert loss_of(kept) == pytest.approx(0.05, abs=0.001)


def test_a_clock_step_is_no_loss():
    assert loss_of(PACKETS[:9] + chunks(np.zeros((1, 500)), start_ns=START_NS + 259_200 * 10**9)) == 0
