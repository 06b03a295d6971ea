"""The symbols of a continuous signal, from any form of `stream-rx`."""

from collections.abc import Iterable, Iterator

from ofdmsync.catalog.shared_symbols import symbols_of
from ofdmsync.engines import Runner
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.floating.stream.receiver import receive_stream
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.stream_symbol import StreamSymbol


def stream_symbols(
    runner: Runner, chunks: Iterable[Complex], link: Link | None = None
) -> Iterator[StreamSymbol]:
    """Each symbol received while locked. A `loadable` core is first given the pilots of `link`."""
    config = runner.config
    assert isinstance(config, StreamRxConfig)
    if runner.engine == "float":
        return receive_stream(link or config.link, chunks, config.format.max_cfo)
    settings = {} if link in (None, config.link) else {"settings": config.settings(link)}
    return symbols_of(config, runner.outputs(chunks, settings))
