"""Amaranth's operators, as nets. Operands are sized here, so that Verilog's rules add nothing."""

from collections.abc import Sequence
from operator import ge, gt, le, lt

from ofdmsync_hdl.verilog.nets import Bit, Bits, Block, Driver, Net, nets_of, resized

ARITHMETIC = {
    "+": "sum",
    "-": "difference",
    "*": "product",
    "/": "quotient",
    "%": "remainder",
    "neg": "negated",
    "<<": "shifted",
    ">>": "shifted",
    "part": "selected",
}
"""Operators whose width Verilog takes from their context, and what their result is called."""
_REDUCTIONS = {"b": "r|", "r|": "r|", "r&": "r&", "r^": "r^"}
_ORDERINGS = {"<": lt, "<=": le, ">": gt, ">=": ge}

Operand = tuple[Bits, bool]
"""A value, and whether it is signed."""


class Operations:
    """Those of one block. The same operation on the same operands is made once."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._made: dict[object, Net] = {}

    def apply(self, operator: str, operands: Sequence[Operand], width: int) -> Bits:
        """`width` is that of the result."""
        (first, is_signed), *others = operands
        if operator in ("s", "u"):
            return first
        if operator in _REDUCTIONS:
            return self.reduce(_REDUCTIONS[operator], first)
        if operator == "~":
            return self.invert(first)
        if operator in ("<<", ">>", "part"):
            shifted = (_shortened(first, is_signed), _shortened(others[0][0], False))
            return self._net(operator, shifted, width, is_signed)
        if operator in ("&", "|", "^"):
            a, b = (resized(bits, width, signed) for bits, signed in operands)
            return self._bitwise(operator, a, b)
        values, is_signed = _with_one_sign(operands)
        if operator in ("//", "%"):
            return self._divide(operator[0], values, width, is_signed)
        if operator == "+" and (0,) in values:
            return resized(values[values[0] == (0,)], width, is_signed)
        if operator in ARITHMETIC:
            return self._net(operator if others else "neg", values, width, is_signed)
        common = max(map(len, values))
        compared = tuple(resized(bits, common, is_signed) for bits in values)
        if operator in _ORDERINGS and not is_signed:
            # Lint refuses a comparison that always has the same outcome.
            (a_low, a_high), (b_low, b_high) = map(_limits, compared)
            holds = _ORDERINGS[operator]
            if holds(a_low, b_high) == holds(a_high, b_low):
                return (int(holds(a_low, b_high)),)
        return self._net(operator, compared, 1, is_signed)

    def invert(self, bits: Bits) -> Bits:
        if nets_of(bits):
            return self._net("~", (bits,), len(bits))
        return tuple(int(not bit) for bit in bits)

    def reduce(self, operator: str, bits: Bits) -> Bits:
        neutral = int(operator == "r&")
        if operator != "r^" and 1 - neutral in bits:
            return (1 - neutral,)
        bits = tuple(bit for bit in bits if bit != neutral) or (neutral,)
        return bits if len(bits) == 1 else self._net(operator, (bits,), 1)

    def choose(self, test: Bits, chosen: Bits, otherwise: Bits) -> Bits:
        if isinstance(test[0], int):
            return chosen if test[0] else otherwise
        return self._net("?", (test, chosen, otherwise), len(chosen))

    def _bitwise(self, operator: str, a: Bits, b: Bits) -> Bits:
        neutral = int(operator == "&")
        folded: list[Bit] = []
        for x, y in zip(a, b, strict=True):
            if neutral in (x, y):
                folded.append(y if x == neutral else x)
            elif operator != "^" and 1 - neutral in (x, y):
                folded.append(1 - neutral)
            else:
                return self._net(operator, (a, b), len(a))
        return tuple(folded)

    def _divide(self, operator: str, values: Sequence[Bits], width: int, signed: bool) -> Bits:
        """Amaranth's rules: the quotient is rounded down, and a divisor of 0 gives 0."""
        a, b = values
        size = max(len(a) + 1, len(b) + 1, width)
        result = self._net(operator, (a, b), size, signed)
        if signed:
            rest = self.reduce("r|", self._net("%", (a, b), size, signed))
            rounded_up = self._bitwise("&", rest, self._bitwise("^", a[-1:], b[-1:]))
            step = b if operator == "%" else (1,)
            result = self.choose(rounded_up, self._net("+", (result, step), size, True), result)
        return self.choose(self.reduce("r|", b), result[:width], (0,) * width)

    def _net(
        self, operator: str, operands: Sequence[Bits], width: int, signed: bool = False
    ) -> Bits:
        if not width:
            return ()
        key = (operator, *operands, width, signed)
        if key not in self._made:
            net = self._made[key] = Net("", width, signed, self._block, Driver.OPERATION)
            net.operator, net.operands = operator, tuple(operands)
            chooser = operands[: operator == "?"]
            net.control, net.data = nets_of(*chooser), nets_of(*operands[len(chooser) :])
        return self._made[key].bits


def _with_one_sign(operands: Sequence[Operand]) -> tuple[list[Bits], bool]:
    """Each in its fewest bits, which lets synthesis see the size of a multiplier."""
    is_signed = any(signed and bits[-1] != 0 for bits, signed in operands)
    widened = (bits if signed else (*bits, 0) for bits, signed in operands)
    return [_shortened(bits, is_signed) for bits in widened], is_signed


def _limits(bits: Bits) -> tuple[int, int]:
    """The least and the most that they can be, with no sign."""
    least = sum(1 << n for n, bit in enumerate(bits) if bit == 1)
    return least, sum(1 << n for n, bit in enumerate(bits) if bit != 0)


def _shortened(bits: Bits, signed: bool) -> Bits:
    width = len(bits)
    while width > 1 and bits[width - 1] == (bits[width - 2] if signed else 0):
        width -= 1
    return bits[:width] or (0,)
