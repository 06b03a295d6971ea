"""The facts of the transmitters."""

from math import log10

from ofdmsync.catalog.facts.shared import when
from ofdmsync_bitstreams.export.facts import Count, Facts
from ofdmsync_golden.config.modem.transmitter import ModemTxConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.transmitter.modulator import ModulatorConfig
from ofdmsync_golden.config.transmitter.ofdm_tx import OfdmTxConfig
from ofdmsync_golden.config.transmitter.packets import PacketTransmitterConfig
from ofdmsync_golden.config.wifi.transmitter import WifiTxConfig

_SAMPLES = Count("length", "from the preamble on", (Status.OK, Status.OVERFLOW))
_STORED = (
    "A burst is stored whole before it begins. So words that come late delay its start, and never "
    "break it. The next burst is stored while this one is sent."
)


def _usage(modulator: ModulatorConfig) -> tuple[str, ...]:
    window = modulator.options.window
    return (
        f"The training samples come out times {modulator.rms:.4g} of full scale, which is "
        f"{20 * log10(modulator.rms):.3g} dB. Between bursts `samples` has no words: give the DAC "
        "zeros.",
        *when(
            modulator.spatial,
            "A word of `samples` has a sample for each antenna. They share the power of the link's "
            "waveform, so that each has the back-off.",
        ),
        *when(
            window,
            f"The window adds {window} samples to a burst, and takes as many from each prefix.",
        ),
    )


def _limits(modulator: ModulatorConfig) -> tuple[str, ...]:
    return (
        "`OVERFLOW` means that a peak was clipped. The burst was sent all the same.",
        "There is no interpolation or transmit filter: the samples have the link's rate.",
    )


def _pace(clocks: int) -> tuple[str, ...]:
    return (
        "The latency and the burst gap are those of the longest burst, with every sample taken at "
        "once. A DAC stretches them to the burst's own duration, and the input then waits.",
        "Once a burst has begun, `samples` always has a word for a DAC that takes one every "
        f"{clocks} clocks or more slowly. Take each `result`, or the following bursts wait.",
    )


def ofdm_tx_facts(config: OfdmTxConfig) -> Facts:
    most, order = config.most_carriers, "symbol by symbol, the data carriers ascending"
    order += ", of stream 0 and then of stream 1" * (config.link.streams > 1)
    unstored = (
        "A burst begins with its first carrier, so have each further one on offer before it is "
        "needed: a late one pauses `samples`, and the burst is lost."
    )
    return Facts(
        counts={
            "carriers": Count(f"at most {most}" if config.stored else "any", order),
            "samples": _SAMPLES,
        },
        usage=(
            "The symbol that takes the carrier with `tlast` ends the burst, and its later data "
            "carriers are empty.",
            *when(
                config.link.spatial == "alamouti",
                "If that is the first symbol of an Alamouti pair, the second is still sent.",
            ),
            _STORED if config.stored else unstored,
            *_usage(config.modulator),
        ),
        limits=(
            *when(config.stored, "A longer burst is not sent, and gives `OUT_OF_RANGE`."),
            *_limits(config.modulator),
        ),
        pace=(
            *_pace(config.dac_clocks),
            *when(
                not config.stored, "The carriers wait while the preamble and the prefixes go out."
            ),
        ),
    )


def _packet_facts(config: PacketTransmitterConfig, *usage: str) -> Facts:
    chain, modes = config.chain, enumerate(config.mode_names)
    content = "without its CRC-32, which the core adds" if chain.appends_fcs else "the whole PSDU"
    return Facts(
        counts={"payload": Count(f"at most {max(chain.longest)}", content), "samples": _SAMPLES},
        usage=(
            "`mode` is " + ", ".join(f"{code} for `{name}`" for code, name in modes) + ".",
            _STORED,
            *usage,
            *_usage(chain.modulator),
        ),
        limits=(
            "A packet that is too long gives `OUT_OF_RANGE`, and one of an unknown mode "
            "`UNSUPPORTED`. Neither is sent.",
            *_limits(chain.modulator),
        ),
        pace=_pace(config.dac_clocks),
    )


def modem_tx_facts(config: ModemTxConfig) -> Facts:
    return _packet_facts(
        config,
        "Headers number the packets that are sent from 0 after reset, modulo "
        f"{config.layout.format.numbers}.",
    )


def wifi_tx_facts(config: WifiTxConfig) -> Facts:
    return _packet_facts(
        config,
        "The link below is that of a legacy packet, whose PSDU holds at most 4095 bytes.",
        "HT packets have one stream, advise smoothing and are not aggregates. The core keeps no "
        "interframe space.",
    )
