"""Manasseh's bit-error experiment, from `ofdm-tx` to `ofdm-rx` in RTL."""

import pytest

from benchmarks.two_preamble_errors import core_errors, experiment, float_errors

BURSTS = 1000


@pytest.mark.slow
@pytest.mark.parametrize("order", [16, 64])
@pytest.mark.parametrize("link", ["One antenna", "Alamouti, disjoint"])
def test_the_cores_come_near_the_float_receiver_that_is_told_the_timing(link, order):
    scenario = experiment(link, order)
    found = core_errors(scenario, BURSTS)
    assert 0.9 < found.bit_error_rate / float_errors(scenario, BURSTS) < 1.3
    assert found.missed + found.false_locks < 0.07 * BURSTS
