"""Values as Verilog expressions. An operation that is used once is written where it is used."""

from collections import Counter
from dataclasses import dataclass

from ofdmsync_hdl.naming import variable_of_operator
from ofdmsync_hdl.verilog.names import Names
from ofdmsync_hdl.verilog.nets import Bits, Block, Net, nets_of, resized, whole_net
from ofdmsync_hdl.verilog.operations import ARITHMETIC
from ofdmsync_hdl.verilog.routing import values_read

_LONGEST_NESTED = 60
_RESULTS = ARITHMETIC | {"~": "not", "&": "and", "|": "or", "^": "xor", "?": "choice"}
_RESULTS |= {"r&": "all", "r|": "any", "r^": "parity", "==": "equal", "!=": "unequal"}
_RESULTS |= {"<": "below", "<=": "at_most", ">": "above", ">=": "at_least"}


def number(value: int, width: int) -> str:
    if width == 1:
        return f"1'b{value}"
    return f"{width}'d{value}" if value < 1 << 12 else f"{width}'h{value:x}"


def shape(width: int, signed: bool = False) -> str:
    """As a declaration spells it, with a space after."""
    return "signed " * signed + (f"[{width - 1}:0] " if width > 1 else "")


@dataclass
class _Run:
    """Neighbouring bits of a net from `low`, or the constant `low`; `copies` times over."""

    net: Net | None
    low: int
    width: int = 1
    copies: int = 1


class Expressions:
    """Those of one block. `wires` declares the operations that needed a name, in order of use."""

    def __init__(self, block: Block, names: Names, aliases: dict[Net, Bits]) -> None:
        self._block, self._names, self._aliases = block, names, aliases
        self.subject = ""
        """What is being computed, which such wires are named after."""
        self.wires: list[str] = []
        self._wired: dict[Net, str] = {}
        self._uses: Counter[Net] = Counter()
        self._widths: dict[Net, int] = {}
        for bits in values_read(block):
            self._uses.update(net for net in nets_of(bits) if net.operator)
            for bit in bits:
                if not isinstance(bit, int) and bit[0].operator in ARITHMETIC:
                    self._widths[bit[0]] = max(self._widths.get(bit[0], 0), bit[1] + 1)

    def assigned(self, bits: Bits) -> str:
        """The right side of an assignment to as many bits, which may cut or extend an operation."""
        if not isinstance(bits[0], int) and self._is_used_once(net := bits[0][0]):
            extends = net.operator in ("+", "-", "*", "neg")
            is_signed = net.signed or net.operator in ("-", "neg")
            if bits == (
                resized(net.bits, len(bits), is_signed) if extends else net.bits[: len(bits)]
            ):
                return self._operation(net)
        return self.exact(bits)

    def exact(self, bits: Bits) -> str:
        """An operand that is right wherever Verilog evaluates it at its own width."""
        parts = [self._run(run) for run in reversed(_runs(self.resolved(bits)))]
        return parts[0] if len(parts) == 1 else "{" + ", ".join(map(_bare, parts)) + "}"

    def alone(self, bits: Bits) -> str:
        """As `exact`, where it needs no brackets."""
        return _bare(self.exact(bits))

    def typed(self, bits: Bits, signed: bool) -> str:
        """An operand that stays right when Verilog widens it."""
        text, net = self.exact(bits), whole_net(self.resolved(bits))
        is_named_signed = net is not None and net.signed and not net.operator
        if not signed:
            return f"$unsigned({_bare(text)})" if is_named_signed or text[0] in "(~" else text
        if not nets_of(bits):
            value = _runs(bits)[0].low
            return f"{len(bits)}'sh{value:x}" if bits[-1] else f"{len(bits)}'sd{value}"
        return text if is_named_signed else f"$signed({_bare(text)})"

    def new_name(self, role: str, subject: str | None = None) -> str:
        return self._names.unique(self._block, f"{subject or self.subject}_{role}")

    def resolved(self, bits: Bits) -> Bits:
        """With what each alias stands for."""
        while not nets_of(bits).isdisjoint(self._aliases.keys()):
            bits = tuple(
                bit if isinstance(bit, int) else self._aliases.get(bit[0], bit[0].bits)[bit[1]]
                for bit in bits
            )
        return bits

    def _run(self, run: _Run) -> str:
        net = run.net
        if net is None:
            return number(run.low, run.width)
        width = self._widths.get(net, net.width)
        text = self._operand(net, run.width == width) if net.operator else self._name(net)
        if run.width < width:
            high = run.low + run.width - 1
            text += f"[{high}:{run.low}]" if run.width > 1 else f"[{high}]"
        return text if run.copies == 1 else f"{{{run.copies}{{{_bare(text)}}}}}"

    def _name(self, net: Net) -> str:
        return self._names.net(net, self._block)

    def _operand(self, net: Net, is_whole: bool) -> str:
        if net not in self._wired:
            text = self._operation(net)
            may_nest = is_whole and net.operator not in ARITHMETIC and self._is_used_once(net)
            if may_nest and len(text) <= _LONGEST_NESTED:
                return text if net.operator == "~" else f"({text})"
            variable = variable_of_operator(*net.place) if net.place else None
            name = self.new_name(_RESULTS[net.operator], variable)
            self.wires.append(f"wire {shape(self._widths.get(net, net.width))}{name} = {text};")
            self._wired[net] = name
        return self._wired[net]

    def _is_used_once(self, net: Net) -> bool:
        # An operation on constants keeps its wire: an `always @*` that reads no net never runs.
        return self._uses[net] == 1 and bool(net.data or net.control)

    def _operation(self, net: Net) -> str:
        operator, operands = net.operator, net.operands
        if operator == "?":
            return "{} ? {} : {}".format(*map(self.exact, operands))
        if operator in ("~", "r&", "r|", "r^"):
            text = self.exact(operands[0])
            return operator[-1] + (f"({text})" if text[0] == "~" else text)
        if operator in ("&", "|", "^", "==", "!="):
            return f" {operator} ".join(map(self.exact, operands))
        first = self.typed(operands[0], net.signed)
        if operator == "neg":
            return f"-{first}"
        if operator in ("<<", ">>", "part"):
            shift = "<<" if operator == "<<" else ">>>" if net.signed else ">>"
            return f"{first} {shift} {self.typed(operands[1], False)}"
        return f"{first} {operator} {self.typed(operands[1], net.signed)}"


def _bare(text: str) -> str:
    """Only a nested operation begins with a bracket, which then encloses all of it."""
    return text[1:-1] if text[0] == "(" else text


def _runs(bits: Bits) -> list[_Run]:
    runs: list[_Run] = []
    for bit in bits:
        net, index = (None, bit) if isinstance(bit, int) else bit
        last = runs[-1] if runs and runs[-1].net is net else None
        if last and net is None:
            last.low |= index << last.width
            last.width += 1
        elif last and last.copies == 1 and index == last.low + last.width:
            last.width += 1
        elif last and last.width == 1 and index == last.low:
            last.copies += 1
        else:
            runs.append(_Run(net, index))
    return runs
