"""`modem-rx` in the catalog."""

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, OnStream, Readout
from ofdmsync.catalog.facts.receivers import modem_rx_facts
from ofdmsync.catalog.shared_receivers import SMALL_MODEM_LINK, at_antennas
from ofdmsync.catalog.shared_words import burst_vectors, parameters_of, require_link, require_same
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.modem.receiver import ModemRxConfig
from ofdmsync_golden.config.ports import Vectors, split_bursts
from ofdmsync_golden.config.receiver.packets import packet_groups
from ofdmsync_golden.fixed.modem.receiver import ModemRxModel
from ofdmsync_golden.floating.modem.receiver import receive_modem
from ofdmsync_golden.floating.modem.transmitter import modem_packet
from ofdmsync_golden.link.impairments import add_dc, add_noise, shift_carrier
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.modem_packets import ModemPacketScenario
from ofdmsync_hdl.modem.receiver import ModemRx


def _stimuli(config: ModemRxConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    link, layout = config.link, config.layout

    def packet(mode: int, symbols: float) -> Complex:
        """One that about fills so many symbols, as [antenna, time]."""
        chosen = layout.frame.modes[mode]
        bits = symbols * link.streams * link.data_counts.mean() * chosen.carrier_bits * chosen.rate
        payload = rng.bytes(np.clip(int(bits // 8) - 5, 1, layout.format.longest))
        sent = modem_packet(link, payload, str(chosen), number=int(rng.integers(4096)))
        return np.atleast_2d(at_antennas(rng, sent, config.receive_antennas))

    def recordings(*each: Complex) -> Vectors:
        echoed = (apply_channel(sent, np.array([1, 0.2j])) for sent in each)
        turned = (shift_carrier(x, rng.uniform(-0.5, 0.5), link.fft_size) for x in echoed)
        return burst_vectors(config, *(add_dc(0.1 * add_noise(rng, x, 38), -26) for x in turned))

    modes, start = range(len(layout.frame.modes)), link.preamble_length
    header_end, damaged = layout.samples(layout.header.end), packet(0, 1)
    damaged[:, start:header_end] = rng.permutation(damaged[:, start:header_end], axis=1)
    cuts = (packet(mode, 3)[:, : header_end + link.symbol_length * 3 // 2] for mode in modes[::2])
    # The slowest recording ends just as its packet is found.
    front, slack = config.demodulator.acquire, 8 if link.spatial else 3
    found = packet(-1, 4)[:, : front.nominal_peak + front.detector.delay + slack]
    return {
        "traffic": recordings(packet(0, 1), found),
        "every mode": recordings(np.hstack([packet(mode, 1.6) for mode in modes[:6]])),
        "damaged and cut": recordings(
            np.hstack([damaged, *cuts, packet(0, 1)[:, :header_end]]), damaged[:, : header_end - 20]
        ),
    }


def _scenario(config: ModemRxConfig) -> ModemPacketScenario:
    return ModemPacketScenario(**parameters_of(config, ("link", "receive_antennas")))


def _feed(config: ModemRxConfig, scenario: ModemPacketScenario, observed: Arrays) -> Vectors:
    require_link(config.link == scenario.link, "modem-rx", config.link, scenario.link)
    require_same(config, scenario, "receive_antennas")
    return burst_vectors(config, observed["samples"])


def _read(config: ModemRxConfig, scenario: ModemPacketScenario, out: Readout) -> Arrays:
    psdus = (words["data"] for words in split_bursts(out.words["psdu"])[0])
    recordings, _ = split_bursts(out.words["result"])
    return scenario.estimates([next(psdus) for n in each["bytes"] if n] for each in recordings)


MODEM_RX = Entry(
    name="modem-rx",
    facts=modem_rx_facts,
    summary="A receiver for any link with a [frame]: samples in, bytes and a verdict out",
    small=ModemRxConfig(link=SMALL_MODEM_LINK, input_bits=12, traceback=48, max_cfo=0),
    model=ModemRxModel,
    rtl=ModemRx,
    stimuli=_stimuli,
    comparison=Comparison(
        _scenario,
        "modem-float",
        _feed,
        _read,
        each=lambda config: {"mode": list(map(str, config.layout.frame.modes))},
    ),
    capture=OnStream(floating=receive_modem, groups=lambda config, *where: packet_groups(*where)),
)
