"""What every board top has: its serial port, its PLL and its pins."""

import re

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.back import rtlil
from amaranth.sim import Simulator

from ofdmsync_bitstreams.boards import BOARDS
from ofdmsync_bitstreams.uart import UartReceiver, UartTransmitter

BYTES = [0x00, 0xFF, 0x55, 0x80, 0x01, 0x7E, 0x00]
BITS = np.array([[0, *(byte >> n & 1 for n in range(8)), 1] for byte in BYTES]).ravel()


def simulate(part, bench):
    simulator = Simulator(part)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def received(clocks_per_bit, levels):
    uart, found = UartReceiver(clocks_per_bit), []

    async def bench(ctx):
        for level in [1] * 5 + list(levels) + [1] * 200:
            ctx.set(uart.rx, int(level))
            *_, valid, byte = await ctx.tick().sample(uart.o.valid, uart.o.payload)
            found.extend([byte] * valid)

    simulate(uart, bench)
    return found


@pytest.mark.parametrize("clocks_per_bit", [8, 8.33, 12, 16.5, 25])
@pytest.mark.parametrize("error", [-0.02, 0.02])
def test_bytes_are_received_at_any_clock_from_a_sender_that_is_off(clocks_per_bit, error):
    times = np.arange(0, len(BITS), (1 + error) / clocks_per_bit)
    assert received(clocks_per_bit, BITS[times.astype(int)]) == BYTES


def test_a_glitch_is_no_byte():
    assert received(12, [0, 0, 1]) == []


@pytest.mark.parametrize("clocks_per_bit", [8, 8.33, 16.5, 104.17])
def test_bytes_are_sent_with_no_gap_at_any_clock(clocks_per_bit):
    uart, levels, unsent = UartTransmitter(clocks_per_bit), [], list(BYTES)

    async def bench(ctx):
        for _ in range(round((len(BITS) + 3) * clocks_per_bit)):
            ctx.set(uart.i.valid, bool(unsent))
            ctx.set(uart.i.payload, unsent[0] if unsent else 0)
            *_, ready, level = await ctx.tick().sample(uart.i.ready, uart.tx)
            del unsent[:ready]
            levels.append(level)

    simulate(uart, bench)
    middles = levels.index(0) + (np.arange(len(BITS)) + 0.5) * clocks_per_bit
    assert list(np.take(levels, middles.astype(int))) == list(BITS)


@pytest.mark.parametrize("mhz", [3.125, 10, 20, 30.72, 40, 61.44, 80, 100, 122.88, 400])
def test_the_ecp5_pll_keeps_to_its_datasheet(mhz):
    m, clock, pins = Module(), BOARDS["ulx3s"].clock(mhz), [Signal(), Signal(), Signal()]
    clock.drive(m, *pins)
    text = rtlil.convert(m, ports=pins)
    divider = {name: int(n) for name, n in re.findall(r"parameter \\(\w+)_DIV (\d+)", text)}
    assert 'FEEDBK_PATH "CLKOP"' in text
    phase_detector = 25 / divider["CLKI"]
    vco = phase_detector * divider["CLKFB"] * divider["CLKOP"]
    assert phase_detector >= 10 and 400 <= vco <= 800 and max(divider.values()) <= 128
    assert vco / divider["CLKOS"] == clock.mhz
    assert clock.mhz == pytest.approx(mhz, rel=0 if mhz % 10 == 0 else 0.005)


def test_gpio0_of_the_esp32_is_an_output_on_either_ulx3s_revision():
    """The sites are those of the maker's files, ulx3s_v20.lpf and ulx3s_v316.lpf."""
    sites = re.findall(r'LOCATE COMP "(\w+)" SITE "(\w+)"', BOARDS["ulx3s"].constraints())
    assert dict(sites) == {
        **{"oscillator": "G2", "button": "R1", "led_fail": "B2", "led_pass": "C1"},
        **{"uart_tx": "L4", "uart_rx": "M1", "held_high": "L2", "held_high_v316": "F1"},
    }
