"""The words of `stream-rx` as symbols in physical units, and blocks of such symbols."""

from collections.abc import Iterable, Iterator

import numpy as np

from ofdmsync_golden.config.gathering import Gatherer
from ofdmsync_golden.config.ports import Vectors, Words, antenna_prefixes
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.parameters import require

_SYMBOL_PORTS = ("carriers", "channel")
_BLOCK_SYMBOLS = 16


def whole_periods(period: int, least: int = _BLOCK_SYMBOLS) -> int:
    """The symbols of a block after which the next can begin at once."""
    return -(-least // period) * period


def every(period: int, link: Link) -> range:
    """The places in the link's frame at which such a period begins."""
    return range(0, link.frame_symbols, period)


def require_continual_pilots(link: Link, others: str) -> None:
    require(
        link.continuous_pilots,
        f"this core needs carriers with a pilot in every symbol, and {link} has none: use {others}",
    )


def symbol_groups(result: Words, port: str) -> int:
    """How many `last`s on `port` belong to one word of `result`."""
    return int(port in _SYMBOL_PORTS and result["status"] == Status.OK)


def symbols_of(config: StreamRxConfig, outputs: Iterable[Vectors]) -> Iterator[StreamSymbol]:
    """From the core's words on one recording, however they are cut."""
    gatherer, follows = Gatherer(config, _SYMBOL_PORTS, symbol_groups), False
    for words in outputs:
        for gathered in gatherer.push(words):
            is_given = gathered["result"]["status"][0] == Status.OK
            if is_given:
                yield _symbol(config, gathered, follows)
            follows = bool(is_given)


def _symbol(config: StreamRxConfig, words: Vectors, follows: bool) -> StreamSymbol:
    result, carriers, channel = config.outputs[:3]
    sample, cfo, sfo = (result.values(words["result"], x).item() for x in ("sample", "cfo", "sfo"))
    antennas = antenna_prefixes(config.link.antennas, "tx")
    gains = np.array([channel.complex_values(words["channel"], each) for each in antennas])
    return StreamSymbol(
        sample=sample,
        place=int(words["result"]["place"][0]),
        follows=follows,
        cfo=cfo,
        sfo=1e6 * sfo,
        received=channel.complex_values(words["channel"], "received_") / config.transform.gain,
        channel=gains / config.transform.gain,
        carriers=carriers.complex_values(words["carriers"]),
        weights=carriers.values(words["carriers"], "weight"),
    )
