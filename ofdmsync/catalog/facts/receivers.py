"""The facts of `acquire` and of the receivers."""

from itertools import accumulate

from ofdmsync.catalog.facts.shared import RECORDING, SETTINGS, offset_range, unless, when
from ofdmsync_bitstreams.export.facts import Count, Facts
from ofdmsync_golden.config.dma import Framing
from ofdmsync_golden.config.modem.receiver import ModemRxConfig
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.ofdm_rx import STEERING_CLOCKS, OfdmRxConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.standards.wifi.phy import BASIC_FORMATS, DATA_CARRIERS

_VERDICT = (
    "`OK` means that the packet was decoded to its end, whatever `fcs_ok` says. Its bytes "
    "leave before that verdict, so keep them until `fcs_ok` is known."
)
_CUT = (
    "A new preamble cuts the packet in progress, with the status `SHORT`. Its last few "
    "bytes may then be wrong."
)


def _detection_usage(front: AcquireConfig) -> tuple[str, ...]:
    lag = front.detector.delay - front.lead + front.link.symbol_length
    return (
        "`sample` counts from the recording's start, and marks training sample "
        f"{front.known.start}, where the known symbol begins.",
        "The core finds its bursts at any level, so it needs neither an AGC nor `last`. Without "
        f"`last`, it takes up to {lag} further samples to push a burst's end through.",
    )


def _detection_limits(front: AcquireConfig) -> tuple[str, ...]:
    reach = min(front.max_cfo or front.cfo_range, front.cfo_range)
    return (
        f"The offset must lie within {offset_range(front.link, reach)}. Further out, a burst can "
        "be missed, or aliased with a wrong `sample`.",
        "`sample` follows the strongest path, so earlier ones lie at negative delays."
        if front.first_path_db is None
        else f"`sample` follows the first path within {front.first_path_db:g} dB of the strongest, "
        "but misses a weak one just before a strong one.",
        "`snr_db` counts images and tones as noise, and saturates near 43 dB.",
    )


def acquire_facts(config: AcquireConfig) -> Facts:
    start, most = config.known.start - config.advance, config.burst_samples
    ends = f"after {most} samples, " * bool(most) + "at the next burst or with the recording"
    burst = f"from training sample {start} on; it ends {ends}"
    return Facts(
        counts={
            "samples": RECORDING,
            "burst": Count(f"at most {most}" if most else "any", burst, unless(Status.END)),
        },
        usage=(
            *_detection_usage(config),
            "A burst's `result` comes before its samples. Those have no DC, and an rms of 1/8 of "
            "full scale in the preamble, so they saturate 18 dB above it."
            + config.derotate
            * " The offset is removed, from phase zero at the first of them.",
        ),
        limits=(
            *_detection_limits(config),
            "The channel, the common phase and the offset's error stay in `burst`.",
            *when(
                not config.mean.from_preamble,
                "The DC must be steady. Its estimate needs two FFT lengths without signal before "
                "the first burst, and now and then.",
            ),
        ),
        pace=when(
            config.shares_read_port, "`burst` pauses by itself while each preamble is measured."
        ),
    )


def _chain_usage(chain: ChainConfig) -> tuple[str, ...]:
    return (
        *_detection_usage(chain.acquire),
        "`carriers` are the values that were sent, without the pilots. Multiply their soft bits "
        "by `weight`.",
        "`image_i` and `image_q` are the ε of r = x + ε·conj(x). It starts at zero in each "
        "recording, and is corrected only once it stands clear of the noise.",
    )


def _chain_limits(chain: ChainConfig) -> tuple[str, ...]:
    return (
        *_detection_limits(chain.acquire),
        "`channel` gives the channel's shape alone. Its gains are scaled to a mean power near 1, "
        "have delay 0 at `sample`, and share a common rotation that is unobservable, since it "
        "holds both oscillators' phases. `carriers` are free of it.",
        "`sfo` needs tens of symbols to settle, and reads low until then.",
        *when(
            chain.receive_antennas > 1,
            "The antennas must share their oscillator and sampling clock. Each one's gains are "
            "scaled by its `weight / level`.",
        ),
        *when(
            bool(chain.spatial),
            "With two transmit antennas, the channel holds from the training on, and no image is "
            "learnt.",
        ),
    )


def _by_symbol(counts: list[int], symbols: str = "symbols") -> str:
    """The sum over `symbols` of counts that repeat."""
    period = next(n for n in range(1, len(counts) + 1) if counts[n:] + counts[:n] == counts)
    if period == 1:
        return f"{counts[0]} * {symbols}"
    return f"sum({counts[:period]}[m % {period}] for m in range({symbols}))"


def _data_order(link: Link) -> str:
    streams = ", of stream 0 and then of stream 1" * (link.streams > 1)
    return f"symbol by symbol, the data carriers ascending{streams}"


def _link_gains(chain: ChainConfig) -> tuple[int, str]:
    """How many words a link's training gives on `channel`, and what they are."""
    streams, antennas = chain.link.antennas, chain.receive_antennas
    axes = ["stream"] * (streams > 1) + ["antenna"] * (antennas > 1)
    order = ", for each " + " and within that each ".join(f"`{x}`" for x in axes) if axes else ""
    count = streams * antennas * len(chain.frame.carriers)
    return count, f"the gain of each carrier, ascending{order}"


def _ofdm_carriers(config: OfdmRxConfig) -> Count:
    link, chain = config.link, config.demodulator
    counts = link.data_values.tolist()
    has_data = [int(count > 0) for count in counts]
    symbols = "(symbols - symbols % 2)" if link.spatial == "alamouti" else "symbols"
    frames, table = "symbols", None
    # A symbol of pilots alone gives no frame, and nor does half a pair.
    if not all(has_data) or link.spatial == "alamouti":
        each = (has_data[symbol % len(has_data)] for symbol in range(chain.most_symbols))
        totals = list(accumulate(each, initial=0))
        table = tuple(totals[link.whole_symbols(n)] for n in range(len(totals)))
        frames = _by_symbol(has_data, symbols)
    return Count(
        _by_symbol(counts, symbols),
        _data_order(link),
        frames=frames,
        framing=Framing("symbols", table, queue=link.whole_pairs(1) * max(counts)),
    )


def ofdm_rx_facts(config: OfdmRxConfig) -> Facts:
    chain, (gains, of_gains) = config.demodulator, _link_gains(config.demodulator)
    most = config.max_symbols or config.symbols
    return Facts(
        counts={
            "samples": RECORDING,
            "settings": SETTINGS,
            "steering": Count(f"at most {most + 1}", "one for each symbol, then one with `tlast`"),
            "carriers": _ofdm_carriers(config),
            "channel": Count(
                gains,
                of_gains,
                (Status.OK,),
                framing=Framing("status", (1, 0), queue=gains),
            ),
        },
        usage=(
            f"A burst is the training samples, and then {config.symbols} data symbols"
            + config.steered * " at most"
            + bool(config.max_symbols) * ", or as many as `settings` has asked for"
            + ". It gives `channel`, then `carriers`, and then `result`.",
            "The next burst or `last` can cut a burst to fewer `symbols`, with the status `OK`. "
            "`SHORT` means that the training was cut.",
            *when(
                config.link.spatial == "alamouti",
                "Both symbols of an Alamouti pair come after the second's samples, and half a pair "
                "gives no `carriers`."
                + config.steered
                * " A pair has the `modulation` of its first word on `steering`.",
            ),
            *_chain_usage(chain),
        ),
        limits=(
            *_chain_limits(chain),
            "Tracking follows a residual offset of ±1/4 spacing, and a drift of half a sample a "
            "symbol or ±488 ppm, whichever is less.",
            *when(
                not chain.equalise.slicer.modulations,
                "Without a `modulation` of BPSK, QPSK or a QAM, the core makes no decisions: it "
                "learns no image, and only pilots can follow the channel.",
            ),
            *when(config.phase == "phase-track", "`cfo` is the preamble's, and is not tracked."),
        ),
        pace=(
            f"The burst period is that of bursts of {config.symbols} symbols. Each further symbol "
            f"adds at most {chain.pace.symbol_clocks} clocks.",
            *when(
                config.steered,
                f"Each word is on `steering` when it is needed, but for one in a burst, which may "
                f"take {STEERING_CLOCKS} clocks from the last carrier before it. That carrier "
                f"comes at most {config.header_latency} clocks after its last sample and its word.",
            ),
        ),
    )


def _psdu(content: str) -> Count:
    framing = Framing("bytes", (0, 1), queue=64)
    return Count("bytes", content, frames="min(bytes, 1)", framing=framing)


def _wifi_carriers(config: WifiRxConfig) -> Count:
    legacy, ht = map(len, DATA_CARRIERS)
    more = f"({ht} * streams - {legacy})" if config.streams > 1 else ht - legacy
    formats = "in (1, 3)" if config.vht else "== 1"
    return Count(
        f"{legacy} * symbols + {more} * max(symbols - 3, 0) * (format {formats})",
        "symbol by symbol, the data carriers ascending"
        + (config.streams > 1) * ", stream by stream"
        + "; the headers' symbols too"
        + config.vht * ", but for VHT-SIG-B",
        frames="symbols",
        framing=Framing("symbols", None, queue=ht * config.streams),
    )


def _wifi_channel(config: WifiRxConfig) -> Count:
    frame, antennas = config.demodulator.frame, config.receive_antennas
    gains, has_second = antennas * len(frame.carriers), frame.second is not None
    trainings = (
        "(trainings + (trainings == 2) * (streams + stbc - 1))" if has_second else "trainings"
    )
    return Count(
        f"{gains} * {trainings}",
        "the gains of carriers -28 to 28 without DC, "
        + (antennas > 1) * "antenna by antenna, "
        + "after L-LTF and again after HT-LTF"
        + has_second * ", there for each space-time stream",
        frames="trainings",
        framing=Framing("trainings", None, queue=(2 + has_second) * gains, overtakes=True),
    )


def wifi_rx_facts(config: WifiRxConfig) -> Facts:
    chain, has_options = config.demodulator, config.formats != BASIC_FORMATS
    return Facts(
        counts={
            "samples": RECORDING,
            "psdu": _psdu("the PSDU, with its FCS"),
            "carriers": _wifi_carriers(config),
            "channel": _wifi_channel(config),
        },
        usage=(
            "A burst is a packet of IEEE 802.11. The link below is that of a legacy packet.",
            _VERDICT,
            "An aggregate comes out as one PSDU, with a CRC in each subframe and none of its own.",
            "After `BAD_HEADER` the header's fields are zero"
            + has_options * " but for `streams`, which is 1"
            + f", and for {'unsupported ' * config.vht}VHT and HE `length` is that of L-SIG.",
            *when(
                config.vht,
                "A VHT PSDU is always an aggregate, and ends with the EOF padding that fills its "
                "final symbol. VHT-SIG-B is not checked.",
            ),
            *_chain_usage(chain),
        ),
        limits=(
            _CUT,
            *_chain_limits(chain),
            "With the short guard, the delays of HT-LTF lie two samples earlier on `channel`.",
            *when(
                chain.frame.second is not None,
                "A second stream's gains hold its cyclic shift: its paths lie 8 samples early.",
            ),
        ),
        pace=(
            "Packets need no gap between them: the burst gap follows only `tlast`.",
            *when(
                config.least_pace < config.timing.clocks_per_sample,
                f"It keeps up with a mean of {config.least_pace:g} clocks a sample too"
                + bool(chain.spatial)
                * ", if 200 samples follow each HT packet of two HT-LTFs and under 9 data symbols"
                + ".",
            ),
        ),
    )


def modem_rx_facts(config: ModemRxConfig) -> Facts:
    chain, counts = config.demodulator, [n for n in config.link.data_values.tolist() if n]
    modes = ", ".join(f"{n} for `{mode}`" for n, mode in enumerate(config.layout.frame.modes))
    (gains, of_gains), gap = _link_gains(chain), config.least_gap
    return Facts(
        counts={
            "samples": RECORDING,
            "psdu": _psdu("the payload, and then its CRC-32"),
            "carriers": Count(
                _by_symbol(counts),
                f"{_data_order(config.link)}; the header's symbols too",
                frames="symbols",
                framing=Framing("symbols", None, queue=config.link.whole_pairs(1) * max(counts)),
            ),
            "channel": Count(
                f"{gains} * trainings",
                of_gains,
                frames="trainings",
                framing=Framing("trainings", None, queue=gains),
            ),
        },
        usage=(
            f"A burst is a packet of the link's frame. `mode` is {modes}.",
            _VERDICT,
            "Until a header has passed its check, `mode`, `length` and `number` are zero.",
            *_chain_usage(chain),
        ),
        limits=(_CUT, *_chain_limits(chain)),
        pace=(
            f"At {config.clock_mhz:g} MHz, packets of any length need "
            + (f"{gap} samples" if gap else "no gap")
            + " between them: the burst gap follows only `tlast`.",
        ),
    )
