"""The supported boards: their pins, constraint files and bitstream packers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.ulx3s import ULX3S_85F_Platform

from ofdmsync_bitstreams import devices, yowasp
from ofdmsync_bitstreams.devices import Device
from ofdmsync_bitstreams.pll import Clock, Ecp5Pll, Ice40Pll, nearest_clock

ROUTED = "routed.txt"
"""nextpnr's textual configuration, from which the bitstream is packed."""


@dataclass(frozen=True)
class Pin:
    site: str
    active_low: bool
    pull: str


def _pin(platform: Any, name: str, number: int = 0, signal: str | None = None) -> Pin:
    """Looked up in amaranth-boards."""
    resource = platform().lookup(name, number)
    (part,) = [part for part in resource.ios if part.name == signal] if signal else [resource]
    (pins,) = part.ios
    return Pin(pins.names[0], pins.invert, resource.attrs.get("PULLMODE", "NONE"))


@dataclass(frozen=True)
class Board(ABC):
    name: str
    device: Device
    top: str = "selftest"
    """The board top that is built for it, which names the top module and the files."""

    oscillator_mhz: ClassVar[float]
    pll: ClassVar[type[Ecp5Pll | Ice40Pll]]
    pins: ClassVar[dict[str, Pin]]
    """By the name of the top's port."""
    constraints_file: ClassVar[str]
    bitstream_suffix: ClassVar[str]
    route_options: ClassVar[tuple[str, ...]]

    @property
    def bitstream_file(self) -> str:
        return self.top + self.bitstream_suffix

    def bridged(self) -> Self:
        """This board with a bridge in place of the self-test."""
        return replace(self, top="bridge")

    def clock(self, mhz: float | None = None) -> Clock:
        wanted = self.oscillator_mhz if mhz is None else mhz
        return nearest_clock(self.pll, self.oscillator_mhz, wanted)

    @abstractmethod
    def constraints(self) -> str: ...

    @abstractmethod
    def pack(self, folder: Path) -> None:
        """From the routed design in `folder` to its bitstream."""


class Ulx3s(Board):
    oscillator_mhz = 25.0
    pll = Ecp5Pll
    pins: ClassVar = {
        "oscillator": _pin(ULX3S_85F_Platform, "clk25"),
        "button": _pin(ULX3S_85F_Platform, "button_fire"),
        "led_fail": _pin(ULX3S_85F_Platform, "led", 0),
        "led_pass": _pin(ULX3S_85F_Platform, "led", 2),
        "uart_tx": _pin(ULX3S_85F_Platform, "uart", signal="tx"),
        "uart_rx": _pin(ULX3S_85F_Platform, "uart", signal="rx"),
        # Left low, the ESP32's gpio0 makes it take over the FPGA. That is L2 up to v3.0.x, and F1
        # on v3.1.6. High suits the other pin too: the ESP32's enable there, and its gpio22 here.
        "held_high": _pin(ULX3S_85F_Platform, "esp32", signal="gpio0"),
        "held_high_v316": Pin("F1", active_low=False, pull="NONE"),
    }
    constraints_file = "pins.lpf"
    bitstream_suffix = ".bit"
    route_options = ("--lpf", constraints_file, "--textcfg", ROUTED)

    def constraints(self) -> str:
        return f'FREQUENCY PORT "oscillator" {self.oscillator_mhz:g} MHZ;\n' + "".join(
            f'LOCATE COMP "{name}" SITE "{pin.site}";\n'
            f'IOBUF PORT "{name}" IO_TYPE=LVCMOS33 PULLMODE={pin.pull};\n'
            for name, pin in self.pins.items()
        )

    def pack(self, folder: Path) -> None:
        yowasp.run("ecppack", ["--compress", ROUTED, self.bitstream_file], folder)


class Icebreaker(Board):
    oscillator_mhz = 12.0
    pll = Ice40Pll
    pins: ClassVar = {
        "oscillator": _pin(ICEBreakerPlatform, "clk12"),
        "button": _pin(ICEBreakerPlatform, "button"),
        "led_fail": _pin(ICEBreakerPlatform, "led_r"),
        "led_pass": _pin(ICEBreakerPlatform, "led_g"),
        "uart_tx": _pin(ICEBreakerPlatform, "uart", signal="tx"),
        "uart_rx": _pin(ICEBreakerPlatform, "uart", signal="rx"),
    }
    constraints_file = "pins.pcf"
    bitstream_suffix = ".bin"
    route_options = ("--pcf", constraints_file, "--asc", ROUTED)

    def constraints(self) -> str:
        sites = "".join(f"set_io {name} {pin.site}\n" for name, pin in self.pins.items())
        return f"{sites}set_frequency oscillator {self.oscillator_mhz:g}\n"

    def pack(self, folder: Path) -> None:
        yowasp.run("icepack", [ROUTED, self.bitstream_file], folder)


BOARDS = {
    board.name: board
    for board in (
        Icebreaker("icebreaker", devices.ICE40_UP5K),
        Ulx3s("ulx3s", devices.ECP5_85F),
        Ulx3s("ulx3s-12f", devices.ECP5_12F),
        Ulx3s("ulx3s-25f", devices.ECP5_25F),
        Ulx3s("ulx3s-45f", devices.ECP5_45F),
        Ulx3s("ulx3s-85f", devices.ECP5_85F),
    )
}
