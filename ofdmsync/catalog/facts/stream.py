"""The facts of `stream-rx`."""

from ofdmsync.catalog.facts.shared import RECORDING, offset_range, when
from ofdmsync_bitstreams.export.facts import Count, Facts
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.stream.receiver import StreamRxConfig


def stream_rx_facts(config: StreamRxConfig) -> Facts:
    link, format = config.link, config.format
    each = Count(len(link.carriers), "every active carrier, from the lowest", (Status.OK,))
    rows = sum(len(table.rows) for table in config.tables.values())
    return Facts(
        counts={
            "samples": RECORDING,
            "settings": Count(rows, "the tables of one link, from `config.settings(link)`"),
            "carriers": each,
            "channel": each,
        },
        usage=(
            "`result` has an `OK` word for each symbol that is received while locked, and one "
            "`SILENT` word where lock ends. The core then searches again by itself.",
            f"A symbol waits for the pilots of the {config.interpolate.look_ahead} after it, so a "
            "recording's final symbols are not given.",
            "`channel` has the gains and the received bins of a DFT whose gain is "
            f"{config.transform.gain:.3g} times the unitary one. Its delays count from `sample`.",
            *when(
                link.antennas > 1,
                "`carriers` is divided by the first antenna's gains alone. For transmit "
                "diversity, combine the bins and gains of `channel`.",
            ),
            *when(
                config.loadable,
                "A word with `update` ends the recording before it, and begins one with the next "
                "group of `settings`. Those tables hold until reset.",
                "`config.settings(link, guess=(sample, cfo))` starts that one recording from a "
                "guess of where a prefix ends, and of the offset in spacings.",
            ),
            *when(config.aligned, "`aligned` has a frame for each `number`, locked or not."),
        ),
        limits=(
            f"The offset must lie within {offset_range(link, format.max_cfo + 0.5)}, and the "
            "sampling clock within ±100 ppm.",
            f"Echoes may span {format.scattered.span} samples.",
            "There is no AGC, and none is needed: rounding adds a few LSBs of a 16-bit sample.",
            *when(
                config.remove_dc,
                "A pilot that lies exactly on the radio's DC is lost with it, which disturbs the "
                "carriers beside it. Set `remove_dc=false` if there is neither offset nor DC.",
            ),
        ),
    )
