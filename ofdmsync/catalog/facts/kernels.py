"""The facts of the kernels."""

from ofdmsync.catalog.facts.shared import SETTINGS, unless, when
from ofdmsync_bitstreams.export.facts import Count, Facts
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.kernels.cg import CgConfig
from ofdmsync_golden.config.kernels.cordic import CordicRotateConfig, CordicVectorConfig
from ofdmsync_golden.config.kernels.correlator import CorrelatorConfig
from ofdmsync_golden.config.kernels.demapper import DemapperConfig
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.kernels.matvec import MatvecConfig
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.kernels.tridiagonal import TridiagonalConfig
from ofdmsync_golden.config.kernels.viterbi import ViterbiConfig
from ofdmsync_golden.config.status import Status

OSCILLATOR = (
    "A `frequency` of ε/N turns a sample removes an offset of ε subcarrier spacings on an N-point "
    "link. To retune without a jump in phase, send `relative` = 1 and `phase` = 0."
)


def word_by_word(config: CoreConfig) -> dict[str, Count]:
    """For a core whose first output has a word for each of its input's."""
    given = Count("n", "one for each input word")
    return {"samples": Count("any"), "settings": SETTINGS, config.outputs[0].name: given}


def fft_facts(config: FftConfig) -> Facts:
    return Facts(
        counts={
            "samples": Count(config.frame_words, "in time order"),
            "bins": Count(config.frame_words, f"in {config.order} order, each with its `index`"),
        },
        usage=(
            f"Bins from {config.size // 2} on are the negative frequencies.",
            "A `SHORT` frame is padded with zeros, and a `LONG` one is cut.",
        ),
        limits=(
            "`OVERFLOW` outranks `SHORT` and `LONG`, and its bins are not to be trusted."
            if config.can_overflow
            else "No input can overflow.",
            f"Rounding moves a bin by at most {config.error_bound:.2g} codes.",
        ),
        pace=(
            "Frames are whole: a short one takes a further clock for each missing word.",
            "A stall on `bins` stalls `samples`, so a loop from one to the other needs a buffer "
            "of one frame.",
        ),
    )


def cordic_rotate_facts(config: CordicRotateConfig) -> Facts:
    gain = f"The CORDIC's gain, {config.gain:.6g} in the ports' units, is not compensated."
    return Facts(counts=word_by_word(config), limits=(gain,))


def cordic_vector_facts(config: CordicVectorConfig) -> Facts:
    return Facts(
        counts=word_by_word(config),
        limits=(
            f"`magnitude` includes the CORDIC's gain of {config.gain:.6g}.",
            "The angle's error grows as the magnitude falls, and zero has no angle.",
        ),
    )


def nco_facts(config: NcoConfig) -> Facts:
    return Facts(
        counts=word_by_word(config),
        usage=(OSCILLATOR, "Phase and frequency survive `last`, and are zero after reset."),
        limits=("An input of magnitude above 1 can saturate, unless `headroom` is set.",),
        pace=("Each word of settings holds the marked sample back by a clock.",),
    )


def correlator_facts(config: CorrelatorConfig) -> Facts:
    if config.sliding:
        start = (
            "Samples before a burst count as zero, so the first full sum is that of sample "
            f"{config.length - 1}."
        )
        return Facts(counts=word_by_word(config), limits=(start,))
    return Facts(
        counts={"samples": Count(config.length, f"the sum takes those from {config.first} on")},
        limits=("A `SHORT` burst gives the products so far, and a zero sum is `SILENT`.",),
    )


def matvec_facts(config: MatvecConfig) -> Facts:
    rows, columns = config.rows, config.columns
    part = "" if config.complex_matrix else "the real part of "
    return Facts(
        counts={
            "vector": Count(columns, "x"),
            "settings": Count(rows * columns, "for each word with `tuser`: A, row by row"),
            "product": Count(rows, "y", unless(Status.SHORT)),
        },
        usage=(
            *when(
                not config.coefficients,
                f"The config's A[r, c] of bank b is {part}exp(-j2π·({rows}·b + r)·c/{columns}).",
            ),
            *when(config.loadable, "Reset, or too short a group, restores the config's matrix."),
        ),
        limits=("Each y is rounded once, and saturates with the status `OVERFLOW`.",),
    )


def tridiagonal_facts(config: TridiagonalConfig) -> Facts:
    return Facts(
        counts={
            "rows": Count(config.order, "from row 0"),
            "solution": Count(config.order, "from z[0]", unless(Status.SHORT, Status.SINGULAR)),
        },
        limits=(
            "`OVERFLOW` means that z or L⁻¹b left the range, or an entry of L left ±2, where "
            "T = LDLᵀ.",
        ),
    )


def cg_facts(config: CgConfig) -> Facts:
    order = config.order
    return Facts(
        counts={
            "system": Count(order * (order + 1), "A, row by row, and then b"),
            "solution": Count(order, "from x[0]", unless(Status.SHORT)),
        },
        usage=("Scale A to near full scale.",),
        limits=(
            "A solve that `iterations` cuts short is still `OK`: `residual` says how far it came.",
            "Symmetry is not checked, and a faulty A goes unreported if the solver never takes "
            "its faulty directions.",
        ),
    )


def demapper_facts(config: DemapperConfig) -> Facts:
    modulations = ", ".join(f"{n} for `{name}`" for n, name in enumerate(config.modulations))
    return Facts(
        counts={"carriers": Count("any"), "soft": Count("n", "one for each carrier")},
        usage=(
            *when(len(config.modulations) > 1, f"`modulation` is {modulations}."),
            "A label is the bits of I and then those of Q, each from bit 0. BPSK has only `i0`, "
            "and fields beyond a modulation's bits mean nothing.",
            "Give as `weight` the power of the carrier's gain, scaled so that clean carriers give "
            "soft bits of about a third of the limit.",
        ),
        limits=(
            "Soft bits grow linearly with the distance from their boundary, where exact "
            "likelihood ratios grow faster for the outer points.",
        ),
    )


def viterbi_facts(config: ViterbiConfig) -> Facts:
    choices = ", ".join(f"{n} for `{name}`" for n, name in enumerate(config.puncturing))
    memory = config.code.memory
    return Facts(
        counts={
            "soft": Count("any", "a codeword, with a zero to fill its final word"),
            "decoded": Count("any", "its whole bytes; at least one"),
        },
        usage=(
            f"A codeword starts in state 0, and holds whole bytes and then {memory} zeros. Each "
            "step sends the first generator's bit and the second's, if its pattern keeps them.",
            *when(len(config.puncturing) > 1, f"`puncturing` is {choices}."),
            "Scale clean soft bits to about ±1.",
        ),
        limits=(
            "Up to 7 steps past the tail are ignored. A codeword without a tail may end with wrong "
            "bytes.",
        ),
    )
