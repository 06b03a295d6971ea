"""The cosine and sine of a phase in turns: a table of an octant, and a first-order Taylor term."""

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.hdl import ValueLike

from ofdmsync_golden.config.kernels.nco import TAU_QUARTERS, NcoConfig
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_hdl.arithmetic import add_rounded, invert_if, round_shift, subtract_rounded
from ofdmsync_hdl.kernels.cordic.microrotation import guarded_shift
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.ram import Rom
from ofdmsync_hdl.parts.stages import Pair, Stages, part_by_part


def phasor(m: Module, pipe: Stages, config: NcoConfig, phase: Value, enable: ValueLike = 1) -> Pair:
    """exp(j2π·phase), `config.phasor_stages` later. `enable` is that of the pipe's registers."""
    index_shift = config.phase_bits - config.table_bits
    phase = pipe.register(phase, name="phase")
    nearest = _nearest(m, pipe, config, phase.shift_left(1)[index_shift:], enable)
    if not config.fine_bits:
        return nearest
    fine = pipe.delay(phase[index_shift - config.fine_bits : index_shift].as_signed(), 3)
    terms = [fine.shift_left(n) for n in range(5) if TAU_QUARTERS >> n & 1]
    radians = pipe.register(sum(terms, Const(0)), signed(config.fine_bits + 5), "radians")
    products = nearest.map(lambda part: multiply(pipe, part, radians))
    slope = products.map(guarded_shift, config.slope_shift)
    nearest = nearest.map(pipe.delay, MULTIPLY_STAGES)
    interpolated = Pair(subtract_rounded(nearest.i, slope.q), add_rounded(nearest.q, slope.i))
    return interpolated.map(pipe.register, nearest.i.shape())


def _nearest(m: Module, pipe: Stages, config: NcoConfig, phase: Value, enable: ValueLike) -> Pair:
    """The phasor at the step nearest to `phase`, which has one fraction bit; 4 stages later.

    A word of the table holds both parts, for the first eighth of a turn, so one port serves.
    """
    sines, bits = [*config.sines.tolist(), 1 << config.phasor_point], config.phasor_point + 1
    *words, diagonal = (sines[-1 - n] | sines[n] << bits for n in range(len(sines) // 2 + 1))
    index, (falling, odd, half) = phase[:-3], phase[-3:]
    address = pipe.register(round_shift(invert_if(index, falling), 1), name="address")
    octant = Rom(m, words, 2 * bits)
    entry = pipe.register(octant.read(address[:-1], enable), name="entry")
    # The diagonal lies just past the table. In this form it needs no logic behind the block RAM.
    is_diagonal = pipe.register(address[-1])
    with m.If(is_diagonal & enable):
        m.d.sync += entry.eq(diagonal)
    larger, smaller, swapped = entry[:bits], entry[bits:], pipe.delay(falling ^ odd, 3)
    magnitude = Pair(Mux(swapped, smaller, larger), Mux(swapped, larger, smaller))
    negative = Pair(half ^ odd, half).map(pipe.delay, 3)
    parts = part_by_part(_with_sign, magnitude, negative)
    return parts.map(pipe.register, signed(bits + 1))


def _with_sign(magnitude: Value, negative: Value) -> Value:
    return invert_if(Cat(magnitude, 0).as_signed(), negative) + negative
