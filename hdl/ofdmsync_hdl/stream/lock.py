"""Whether the receiver is locked, judged by how well each pilot agrees with the one before it."""

from amaranth import Signal, signed

from ofdmsync_golden.config.stream.format import BIN_BITS
from ofdmsync_golden.config.stream.interpolate import (
    AGREEMENT_MEMORY,
    AGREEMENT_POINT,
    LEAST_AGREEMENT,
    LOCKED_AGREEMENT,
    NOISE_MEMORY,
    PROBATION,
)
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.timed import Timed


class LockDetector:
    """Running means over the pilots, and the verdict on them. Each method takes a step."""

    def __init__(self) -> None:
        self._agreement = Signal(signed(AGREEMENT_POINT + 2))
        self._best = Signal(AGREEMENT_POINT + 1)
        self._noise_sum = Signal(BIN_BITS + 2 + NOISE_MEMORY)
        self._compared = Signal(range(PROBATION + 1))
        self.noise = self._noise_sum[NOISE_MEMORY:]
        self.confirmed, self.lost = Signal(), Signal()

    def restart(self, condition: Timed) -> None:
        zero = condition.flow.steady(0).when(condition)
        for register in self._agreement, self._best, self._noise_sum, self._compared, self.lost:
            zero.keep(into=register)

    def compare(self, gain: Timed, before: Timed) -> None:
        """Take a tone's latest two gains into the means, wherever they count."""
        gain.flow.require_pace(2)  # each mean's loop has two registers
        change, total = _magnitude(gain - before), _magnitude(gain + before)
        noise_step = (change - self.noise).register()
        (noise_step + self._noise_sum).keep(into=self._noise_sum)

        vote = ((total > change).register() - (total < change).register()) << AGREEMENT_POINT
        half = 1 << AGREEMENT_MEMORY - 1  # the vote's low bits are free to hold the rounding
        agreement_step = ((vote | half) - self._agreement).register() >> AGREEMENT_MEMORY
        (agreement_step + self._agreement).keep(into=self._agreement)

        counts = change.map(lambda _: self._compared != PROBATION)
        counts.map(lambda more: self._compared + more).keep(into=self._compared)

    def judge(self, flow: Flow) -> None:
        """Renew `confirmed` and `lost`, after a symbol's pilots."""
        agreement = flow.steady(self._agreement)
        agreement.when((agreement > self._best).register()).keep(into=self._best)
        best = Timed(flow, self._best, 2)  # with this symbol's
        confirmed = (best >= LOCKED_AGREEMENT).register()
        confirmed.keep(into=self.confirmed)
        fallen = (agreement < best >> 2).register() | (agreement < LEAST_AGREEMENT).register()
        judged = confirmed | (self._compared == PROBATION)
        ((judged & fallen) | self.lost).keep(into=self.lost)


def _magnitude(value: Timed) -> Timed:
    """|i| + |q|, three stages later."""
    parts = abs(value.register()).register()
    return (parts.i + parts.q).register()
