"""What every core's config declares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ofdmsync_golden.config.ports import Port
from ofdmsync_golden.parameters import Parameters, require


@dataclass(frozen=True, kw_only=True)
class Timing:
    """A core's pace in clocks, with its outputs always taken and its other inputs on offer.

    If words come to the first input `clocks_per_sample` apart, with `burst_gap` further clocks
    after each `last`, its `ready` never falls. The final output word then leaves at most `latency`
    clocks after the final input word. A core that finds its bursts may need those to start
    `least_period` words apart.
    """

    clocks_per_sample: int = 1
    burst_gap: int = 0
    latency: int
    least_period: int = 0

    @property
    def quiet_limit(self) -> int:
        """A core that moves no word for this many clocks has finished, or hangs."""
        return 2 * max(self.latency, self.burst_gap + self.clocks_per_sample) + 32


@dataclass(frozen=True, kw_only=True)
class CoreConfig(Parameters, ABC):
    """Derives every width, table and limit of one core, and refuses impossible settings."""

    takes_pilot_roles: ClassVar[bool] = False
    """Whether it honours the `antenna` and `sync` keys of its link's pilots, or reads no pilot."""

    @property
    @abstractmethod
    def inputs(self) -> tuple[Port, ...]:
        """The main input first."""

    @property
    @abstractmethod
    def outputs(self) -> tuple[Port, ...]: ...

    @property
    @abstractmethod
    def timing(self) -> Timing: ...

    @property
    def refusal(self) -> str | None:
        """Why this config cannot work, and the cure. It loads, but nothing runs or exports it."""
        return None

    @property
    def rtl_refusal(self) -> str | None:
        """Why only the models can run this config, and the cure."""
        return None

    @property
    def resolved(self) -> dict[str, object]:
        """What `none` or `auto` stands for, by parameter. Where `none` means off, it has no key."""
        return {}

    def require_runnable(self, *, in_rtl: bool = False) -> None:
        """Raises `refusal`, if there is one, as an `InputError`."""
        link = self.chosen().get("link")
        require(
            self.takes_pilot_roles or not (link and link.has_pilot_roles),
            f"{link} has pilots with an `antenna` or `sync` key, which this core cannot honour: "
            "use stream-rx, or a link without those keys",
        )
        refusal = self.refusal or (self.rtl_refusal if in_rtl else None)
        require(not refusal, str(refusal))

    def port(self, name: str) -> Port:
        return {port.name: port for port in self.inputs + self.outputs}[name]
