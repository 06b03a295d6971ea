"""`ofdm-tx`, `modem-tx` and `wifi-tx` in the catalog."""

from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, FloatTransmitter, OnArrays, Readout
from ofdmsync.catalog.facts.transmitters import modem_tx_facts, ofdm_tx_facts, wifi_tx_facts
from ofdmsync.catalog.shared_receivers import SMALL_MODEM_LINK
from ofdmsync.catalog.shared_words import burst_vectors, require_same
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.modem.transmitter import ModemTxConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.transmitter.ofdm_tx import OfdmTxConfig
from ofdmsync_golden.config.transmitter.packets import PacketTransmitterConfig
from ofdmsync_golden.config.wifi.transmitter import WifiTxConfig
from ofdmsync_golden.fixed.modem.transmitter import ModemTxModel
from ofdmsync_golden.fixed.transmitter.ofdm_tx import OfdmTxModel
from ofdmsync_golden.fixed.wifi.transmitter import WifiTxModel
from ofdmsync_golden.floating.modem.transmitter import send_modem
from ofdmsync_golden.floating.transmitter.ofdm_tx import ofdm_burst
from ofdmsync_golden.floating.wifi.transmitter import send_wifi
from ofdmsync_golden.link.modulation import random_points
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.transmitters import (
    ModemTxScenario,
    OfdmTxScenario,
    PacketTxScenario,
    WifiTxScenario,
)
from ofdmsync_hdl.modem.transmitter import ModemTx
from ofdmsync_hdl.transmitter.ofdm_tx import OfdmTx
from ofdmsync_hdl.wifi.transmitter import WifiTx


def _read(config: Any, scenario: object, out: Readout) -> Arrays:
    samples = config.modulator.samples(out.words["samples"]) / config.modulator.rms
    by_burst = samples.reshape(*samples.shape[:-1], len(out.status), -1)
    return {"samples": np.moveaxis(by_burst, -2, 0)}


def _with_count(samples: Complex) -> Estimate:
    return {"samples": samples, "length": samples.shape[-1]}


def _carrier_stimuli(config: OfdmTxConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    def bursts(*counts: int) -> Vectors:
        return burst_vectors(config, *(random_points(rng, "16qam", (n,)) for n in counts))

    most, first = config.most_carriers, max(config.link.data_values[0], 1)
    return {
        "short and full": bursts(max(most // 3, 1), most),
        "lengths": bursts(1, first, first + 1, most + 1, 2 * most + 3, max(most - 1, 1)),
    }


def _feed_carriers(config: OfdmTxConfig, scenario: OfdmTxScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, "link", "symbols", "window")
    return burst_vectors(config, observed["carriers"])


OFDM_TX = Entry(
    name="ofdm-tx",
    facts=ofdm_tx_facts,
    summary="A transmitter for any link: data carriers in, bursts with preamble and pilots out",
    small=OfdmTxConfig(link=SMALL_MODEM_LINK, symbols=3, window=3, output_bits=12),
    model=OfdmTxModel,
    rtl=OfdmTx,
    stimuli=_carrier_stimuli,
    comparison=Comparison(
        lambda c: OfdmTxScenario(link=c.link, symbols=c.symbols, window=c.window),
        "sent-carriers-float",
        _feed_carriers,
        _read,
    ),
    arrays=OnArrays(
        floating=lambda c, given: _with_count(
            c.modulator.rms * ofdm_burst(c.link, given.pop("carriers"), c.window)
        )
    ),
)


def _packet_stimuli(
    config: PacketTransmitterConfig, rng: np.random.Generator
) -> dict[str, Vectors]:
    port, longest = config.inputs[0], config.chain.longest

    def packet(mode: int, length: int) -> Words:
        return port.bursts(data=rng.integers(0, 256, length), mode=mode)

    def packets(*each: Words) -> Vectors:
        return {port.name: port.join(each)}

    slowest, modes = config.slowest_mode, range(0, len(longest), -(-len(longest) // 6) | 1)
    lengths = (int(rng.integers(min(longest[mode], 30))) + 1 for mode in modes)
    refused = packet(port["mode"].high, 2), packet(0, longest[0] + 1), packet(0, max(longest) + 9)
    return {
        "shortest and longest": packets(
            packet(len(longest) - 1, 1), packet(slowest, longest[slowest])
        ),
        "modes": packets(*map(packet, modes, lengths)),
        "refused": packets(*refused, packet(0, 1)),
    }


def _feed_bytes(
    config: PacketTransmitterConfig, scenario: PacketTxScenario, seen: Arrays
) -> Vectors:
    require_same(config, scenario, *sorted(config.chosen().keys() & scenario.chosen().keys()))
    mode, port = config.mode_code(scenario.mode), config.inputs[0]
    longest = config.chain.longest[mode]
    require(scenario.length <= longest, f"length is {scenario.length}: this core sends {longest}")
    return {port.name: port.bursts(data=seen["payload"], mode=mode)}


def _on_bytes(send: FloatTransmitter) -> OnArrays[Any]:
    def floating(config: PacketTransmitterConfig, given: Arrays) -> Estimate:
        payload, mode = given.pop("payload").astype(np.uint8), int(given.pop("mode", 0))
        if status := config.chain.refusal_of(mode, len(payload)):
            return {"status": status}
        return _with_count(send(config, payload.tobytes(), mode, 0))

    return OnArrays(floating=floating)


MODEM_TX: Entry[ModemTxConfig] = Entry(
    name="modem-tx",
    facts=modem_tx_facts,
    summary="A transmitter for any link with a [frame]: bytes in, packets out",
    small=ModemTxConfig(link=SMALL_MODEM_LINK, max_bytes=20, output_bits=12),
    model=ModemTxModel,
    rtl=ModemTx,
    stimuli=_packet_stimuli,
    comparison=Comparison(
        lambda c: ModemTxScenario(link=c.link, window=c.window, length=min(c.longest, 200)),
        "sent-packets-float",
        _feed_bytes,
        _read,
    ),
    arrays=_on_bytes(send_modem),
    send=send_modem,
)

WIFI_TX: Entry[WifiTxConfig] = Entry(
    name="wifi-tx",
    facts=wifi_tx_facts,
    summary="An 802.11a/g/n transmitter: a frame's bytes in, its packet out",
    small=WifiTxConfig(max_length=24, window=1),
    model=WifiTxModel,
    rtl=WifiTx,
    stimuli=_packet_stimuli,
    comparison=Comparison(
        lambda c: WifiTxScenario(
            window=c.window, seed=c.seed, append_fcs=c.append_fcs, length=min(*c.chain.longest, 200)
        ),
        "sent-wifi-float",
        _feed_bytes,
        _read,
    ),
    arrays=_on_bytes(send_wifi),
    send=send_wifi,
)
