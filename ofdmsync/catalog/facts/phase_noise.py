"""The facts of the cores that estimate each sample's phase."""

from ofdmsync.catalog.facts.shared import (
    REMOVE_DC,
    SETTINGS,
    USABLE,
    offset_range,
    preamble_part,
)
from ofdmsync_bitstreams.export.facts import Count, Facts
from ofdmsync_golden.config.phase_noise.joint import JointConfig
from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig
from ofdmsync_golden.config.phase_noise.phase_track import PhaseTrackConfig

SCALING = (
    "The core scales each burst by 2^`shift`. Divide gains by that, and `noise` and `energy` by "
    "its square, for the input's own scale."
)


def _joint(config: JointConfig, offsets: str, phases: str) -> Facts:
    link, length = config.link, config.length
    channel = Count(config.channel_taps, "the taps of h, from delay 0", USABLE)
    if config.gives_carriers:
        channel = Count(len(link.carriers), "the gain of each active carrier, ascending", USABLE)
    return Facts(
        counts={
            "samples": preamble_part(config.block.start, length),
            "settings": SETTINGS,
            "channel": channel,
            "phase": Count(length, "that of each sample", USABLE),
        },
        usage=(
            f"The outputs fit r[n] · 2^`shift` = exp(j2π(`cfo` · n / {link.fft_size} + "
            "`phase`[n])) · (h ∗ x)[n] + noise. Here n counts from the burst's first sample, and x "
            "is the training samples at the scale on which they are listed.",
            SCALING,
            f"The SNR is `energy` / ({length} · `noise`) - 1.",
        ),
        limits=(
            "A common rotation is unobservable: `channel` may be turned by any angle, and `phase` "
            "back by the same. Only their product holds, so remove what is left with pilots.",
            "A steady drift of the phase cannot be told from an offset, so `cfo` includes it.",
            f"{offsets} A wider offset must come on `settings`, with `given`.",
            f"Paths outside delays 0 to {config.channel_taps - 1} spoil the estimate.",
            f"`OVERFLOW` means that the phase left {phases}, or that a value saturated. With "
            "`clipped`, the estimate may be poor.",
            "`noise` reads low, so the SNR reads high.",
            REMOVE_DC,
        ),
    )


def _wraps(config: JointConfig) -> str:
    limit = offset_range(config.link, config.link.fft_size / config.length)
    return f"`cfo` wraps at {limit}, with the status `OK`, and earlier in strong phase noise."


def joint_fast_facts(config: JointConfig) -> Facts:
    return _joint(config, _wraps(config), "±½ turn")


def joint_cg_facts(config: JointCgConfig) -> Facts:
    searched = (
        f"An offset just past {offset_range(config.link, config.max_cfo)} is `OUT_OF_RANGE`, and "
        "one far past it `SILENT`."
    )
    return _joint(config, searched if config.search else _wraps(config), "±4 rad")


def phase_track_facts(config: PhaseTrackConfig) -> Facts:
    size, carriers = config.length, len(config.link.carriers)
    return Facts(
        counts={
            "samples": Count(size, "a data symbol, without its prefix"),
            "channel": Count(
                carriers, "the gain of each active carrier, ascending; none with `reuse`"
            ),
            "carriers": Count(carriers, "each active carrier, ascending", USABLE),
            "phase": Count(size, "that of each sample", USABLE),
        },
        usage=(
            "Choose `shift` so that 2^`shift` brings the samples' rms to between ¼ and ½. The "
            "gains are those from data symbols of unit power to the samples so scaled.",
            "A symbol takes its burst from `channel` after its own `last`. The first after reset "
            "takes one even with `reuse`.",
        ),
        limits=(
            "The carrier offset must have been removed.",
            "The phase is measured against the given channel, so it includes that one's common "
            "rotation.",
            "The gain over the common phase alone needs mostly right decisions.",
            "`OVERFLOW` means that a scaled sample left ±4, or that a value saturated.",
        ),
    )
