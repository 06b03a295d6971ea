"""`wifi-rx` in the catalog."""

from collections.abc import Iterator

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, OnStream, Readout
from ofdmsync.catalog.facts.receivers import wifi_rx_facts
from ofdmsync.catalog.shared_receivers import marginal_bursts
from ofdmsync.catalog.shared_words import burst_vectors, require_same
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.ports import Vectors, split_bursts
from ofdmsync_golden.config.receiver.packets import packet_groups
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.fixed.wifi.receiver import WifiRxModel
from ofdmsync_golden.floating.wifi.packet import PacketReader
from ofdmsync_golden.floating.wifi.receiver import receive_results
from ofdmsync_golden.link.impairments import add_dc, add_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.wifi_packets import WifiPacketScenario
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.phy import HT_MODES, LEGACY_MODES, LINK, MODES, Mode
from ofdmsync_golden.standards.wifi.transmitter import transmit
from ofdmsync_hdl.wifi.receiver import WifiRx

_GAINS = np.array([[0.8, 0.5j], [0.3 + 0.4j, 0.7], [-0.6j, 0.4], [0.4, -0.6]])
"""As [receive antenna, transmit antenna]."""


def _stimuli(config: WifiRxConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    def recordings(*each: Complex, image: float = 0) -> Vectors:
        heard = (_on_antennas(sent, config.receive_antennas) for sent in each)
        turned = (shift_carrier(x, rng.uniform(-1, 1), LINK.fft_size) for x in heard)
        received = (add_dc(0.1 * add_noise(rng, samples, 32), -26) for samples in turned)
        return burst_vectors(config, *(x + image * x.conj() for x in received))

    fastest = transmit(random_frame(rng, 29), HT_MODES[7], short_guard=True)
    shortest = transmit(random_frame(rng, 14), LEGACY_MODES[7])
    slowest = transmit(random_frame(rng, 5), LEGACY_MODES[0])
    two_streams = transmit(random_frame(rng, 5), HT_MODES[0], mcs=8)
    cut = transmit(random_frame(rng, 100), LEGACY_MODES[4])[:570]
    stimuli = {
        "traffic": recordings(shortest, fastest),
        "cut and unsupported": recordings(
            np.concatenate([cut, two_streams[:560], slowest]), slowest[:390]
        ),
        "long packets from a poor radio": recordings(_long_and_drifting(rng), image=0.04),
        "close calls": burst_vectors(config, marginal_bursts(config.demodulator.acquire, rng)),
    }
    if later := [mode for mode in config.formats.modes if mode not in MODES]:
        densest = max(reversed(later), key=lambda mode: mode.data_bits)
        fastest = transmit(random_frame(rng, 100), densest, short_guard=True)
        stimuli["traffic"] = recordings(shortest, fastest)
        stimuli["later formats"] = recordings(*_of_each_kind(later, rng))
    return stimuli


def _on_antennas(sent: Complex, antennas: int) -> Complex:
    """From [sample] or [transmit antenna, sample] to what so many antennas receive."""
    if sent.ndim == 1 and antennas == 1:
        return sent
    sent = np.atleast_2d(sent)
    return np.squeeze(_GAINS[:antennas, : len(sent)] @ sent)


def _of_each_kind(modes: list[Mode], rng: np.random.Generator) -> Iterator[Complex]:
    """For each format and use of antennas, a recording: a cut packet, LDPC, and a whole one."""
    kinds = {(x.format, x.streams, x.stbc): x for x in modes if x.modulation == "16qam"}
    for mode in kinds.values():
        psdu, short_guard = rng.bytes(mode.capacity(4)), bool(rng.integers(2))
        whole = transmit(psdu, mode, short_guard=short_guard)
        cut, ldpc = whole[..., : rng.integers(560, whole.shape[-1])], transmit(psdu, mode, ldpc=1)
        yield shift_sampling(np.concatenate([cut, ldpc[..., :560], whole], axis=-1), 80)


def _long_and_drifting(rng: np.random.Generator) -> Complex:
    """With an echo, and long enough for a stall to fill the traceback."""
    sent = [
        transmit(random_frame(rng, length), mode, short_guard=mode.ht)
        for length, mode in ((70, LEGACY_MODES[4]), (330, HT_MODES[7]), (20, LEGACY_MODES[3]))
    ]
    return shift_sampling(apply_channel(np.concatenate(sent), np.array([1, 0.4j, 0.2])), 150)


def _scenario(config: WifiRxConfig) -> WifiPacketScenario:
    return WifiPacketScenario(receive_antennas=config.receive_antennas)


def _feed(config: WifiRxConfig, scenario: WifiPacketScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, "receive_antennas")
    mode = scenario.mode
    needed = {"streams=2": mode.streams > 1, "stbc=true": mode.stbc, "vht=true": mode.vht}
    require(
        mode in config.formats,
        f"the scenario sends {mode.name()}, which this core does not decode: give "
        + " ".join(f"--set {option}" for option, is_needed in needed.items() if is_needed),
    )
    return burst_vectors(config, observed["samples"])


def _read(config: WifiRxConfig, scenario: WifiPacketScenario, out: Readout) -> Arrays:
    packets = iter(PacketReader(config).push(out.words))
    recordings, _ = split_bursts(out.words["result"])
    return scenario.estimates([next(packets) for _ in results[:-1]] for results in recordings)


WIFI_RX = Entry(
    name="wifi-rx",
    facts=wifi_rx_facts,
    summary="An 802.11a/g/n/ac receiver: samples in, bytes and a verdict for each packet out",
    small=WifiRxConfig(),
    model=WifiRxModel,
    rtl=WifiRx,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "wifi-float", _feed, _read),
    capture=OnStream(floating=receive_results, groups=lambda config, *where: packet_groups(*where)),
    clock_mhz=80,
)
