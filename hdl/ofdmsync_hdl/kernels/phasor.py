"""The cosine and sine of a phase in turns: a quarter-wave table, and a first-order Taylor term."""

from amaranth import Cat, Const, Module, Value, signed
from amaranth.hdl import ValueLike

from ofdmsync_golden.config.kernels.nco import TAU_QUARTERS, NcoConfig
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_hdl.arithmetic import add_rounded, invert_if, round_shift, subtract_rounded
from ofdmsync_hdl.kernels.cordic.microrotation import guarded_shift
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.ram import Rom
from ofdmsync_hdl.parts.stages import Pair, Stages


def phasor(m: Module, pipe: Stages, config: NcoConfig, phase: Value, enable: ValueLike = 1) -> Pair:
    """exp(j2π·phase), `config.phasor_stages` later. `enable` is that of the pipe's registers."""
    index_shift = config.phase_bits - config.table_bits
    phase = pipe.register(phase, name="phase")
    sines = Rom(m, config.sines.tolist(), config.phasor_point + 1)
    index, odd, half = phase.shift_left(1)[index_shift:-2], phase[-2], phase[-1]
    nearest = Pair(
        _sine(pipe, sines, enable, index, ~odd, half ^ odd),
        _sine(pipe, sines, enable, index, odd, half),
    )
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


def _sine(
    pipe: Stages, sines: Rom, enable: ValueLike, index: Value, falling: Value, negative: Value
) -> Value:
    """The sine at `index`, which has one fraction bit, into a quarter turn; 4 stages later."""
    address = pipe.register(round_shift(invert_if(index, falling), 1), name="address")
    entry = sines.read(address[:-1], enable)
    # The peak lies just past the table, where the address wraps to the entry 0.
    peak = pipe.register(address[-1])
    magnitude = pipe.register(Cat(entry[:-1], entry[-1] | peak, 0).as_signed())
    negative = pipe.delay(negative, 3)
    return pipe.register(invert_if(magnitude, negative) + negative, magnitude.shape(), "sine")
