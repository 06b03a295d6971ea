"""The flag for each argument of the public functions, declared once under the argument's name."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require


def _flag(kind: Any, help: str, metavar: str | None = None, *names: str, **settings: Any) -> Any:
    """The annotation from which Typer makes an option, spelled as its argument or as `names`."""
    return Annotated[kind, Option(*names, help=help, metavar=metavar, **settings)]


_core_flag = partial(_flag, rich_help_panel="The core")
_capture_flag = partial(_flag, rich_help_panel="The capture")

Output = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")]

FLAGS: dict[str, Any] = {
    "json": _flag(bool, "Print one JSON object.", None, "--json"),
    "output": Output,
    "force": _flag(bool, "Replace files that ofdmsync did not write.", None, "--force"),
    "seed": _flag(int, "The same seed gives the same result."),
    # Choosing a core and its config
    "core": Annotated[str, Argument(help="A name from `ofdmsync list`.")],
    "link": _core_flag(str, "The link.", "PRESET|FILE"),
    "config": _core_flag(Path, "A saved config.", "FILE"),
    "parameters": _core_flag(list[str], "Set a parameter; repeatable.", "KEY=VALUE", "--set"),
    "engine": _flag(Literal["float", "fixed", "rtl"], "The form to run.", show_default="fixed"),
    "port": _flag(str, "Run the RTL on the board at this serial device, or `simulated`.", "DEVICE"),
    # open_capture
    "capture": Annotated[
        list[Path],
        Argument(
            help="A file of samples, a FIFO, or - for standard input; or each antenna's file."
        ),
    ],
    "format": _capture_flag(str, "A SigMF type, such as ci16_le or cf32_le."),
    "rate": _capture_flag(float, "Samples per second, such as 20e6."),
    "antennas": _capture_flag(
        int, "Read this many channels as receive antennas, up to 4.", "N", show_default="1 a file"
    ),
    "channel": _capture_flag(int, "The channel to read, or the first antenna's, from 0."),
    "channels": _capture_flag(int, "The channels that a raw file interleaves."),
    "full_scale": _capture_flag(
        float, "The stored value that fills the core's input; 1 for floats in a pipe."
    ),
    "start": _capture_flag(int, "The first sample to read."),
    "count": _capture_flag(int, "How many samples to read."),
    "swap_iq": _capture_flag(bool, "Exchange I and Q.", None, "--swap-iq"),
    "columns": _capture_flag(str, "Text: the columns, by name or from 1.", "I,Q"),
    "radix": _capture_flag(str, "Text: hex, binary, octal, unsigned or signed."),
    "valid": _capture_flag(str, "Text: keep the rows where this column is 1."),
    "recording": _capture_flag(str, "The recording in an archive, or a MATLAB variable."),
    # estimate
    "behind": _flag(str, "The front end that feeds the core.", "acquire|stream-rx"),
    "behind_parameters": _flag(
        list[str], "Set a parameter of the front end.", "KEY=VALUE", "--behind-set"
    ),
    "outputs": _flag(str, "Add these ports' words to each estimate.", "PORT,PORT"),
    # analyze and rx
    "frequency": _capture_flag(float, "The frequency that the radio was tuned to.", "HZ"),
    "offset": _capture_flag(
        float, "Where the signal should lie from that centre; found if left out.", "HZ"
    ),
    "link_rate": _capture_flag(float, "The signal's own sample rate, if the recording is wider."),
    "pcap": _flag(Path, "Write the frames, for Wireshark; - is standard output.", "FILE"),
    "data": _flag(Path, "Write the good payloads: as they are, or as lines of FILE.hex.", "FILE"),
    # tx
    "payloads": Annotated[
        Path, Argument(help="A pcap, a .hex file with a packet on each line, or any other file.")
    ],
    "mode": _flag(
        str, "One of the link's; for wifi, such as 54 or mcs7.", show_default="its first"
    ),
    "gap": _flag(int, "Silence between packets.", "SAMPLES", show_default="four symbols"),
    "size": _flag(int, "Cut the file into packets of this size.", "BYTES", show_default="1500"),
    # compare and tune
    "snr_db": _flag(str, "The SNRs.", "DB,DB,...", "--snr"),
    "trials": _flag(int, "Trials at each SNR."),
    "rtl_trials": _flag(int, "How many of them also run in RTL."),
    "scenario": _flag(list[str], "Change the scenario; repeatable.", "KEY=VALUE"),
    "sweep": _flag(list[str], "Run over a parameter of the core or the scenario.", "KEY=V1,V2,..."),
    "name": Annotated[str, Argument(help="Such as mo-3 or chapter-3.16; the manual lists them.")],
    "score": _flag(str, "Another of the scenario's scores."),
    "configs": _flag(list[Path], "A saved config for each core, in order.", "FILE", "--config"),
    "scheduler": _flag(str, "A running Dask cluster to use.", "ADDRESS"),
    "max_loss_db": _flag(float, "The budget, against float.", "DB", "--max-loss"),
    # verify
    "simulator": _flag(
        Literal["verilator", "icarus"], "Icarus is slower, and sees X.", None, "--sim"
    ),
    "waves": _flag(bool, "Write CORE.vcd here.", None, "--waves"),
    "junit": _flag(Path, "Write JUnit XML.", "FILE"),
    "verilog": _flag(Path, "Your own Verilog, in place of the core's.", "FILE"),
    # export and build
    "top": _flag(str, "The top module's name.", "NAME"),
    "iq_order": _flag(Literal["iq", "qi"], "Which part of a sample takes the low bits of tdata."),
    "tables": _flag(Literal["inline", "readmemh"], "Tables as case statements, or in files."),
    "axi_lite": _flag(
        bool, "Add registers for the settings, and their C header.", None, "--axi-lite"
    ),
    "adc": _flag(list[str], "Add an input for an ADC, such as bits=12; repeatable.", "KEY=VALUE"),
    "dma": _flag(
        list[str], "Merge the outputs for a DMA engine, such as bits=64; repeatable.", "KEY=VALUE"
    ),
    "long_vectors": _flag(
        bool, "Give the testbench every case, however long it takes.", None, "--long-vectors"
    ),
    "device": _flag(str, "A device from `ofdmsync list`.", "NAME", show_default="ecp5-85f"),
    "placer": _flag(Literal["heap", "static"], "Try static if a multiplier limits the clock."),
    "board": _flag(str, "Make a self-test bitstream for this board.", "NAME"),
    "bridge": _flag(bool, "With --board: a bitstream that --port drives.", None, "--bridge"),
    "clock_mhz": _flag(float, "The clock to meet; a board runs at it.", "MHZ", "--clock"),
    "seeds": _flag(int, "Route this many times, for the median clock or a bitstream.", "N"),
    "route": _flag(bool, "Without routing, the cells are only counted."),
}


def _assignments(texts: list[str]) -> dict[str, str]:
    """`KEY=VALUE` words as a dict; the parameter itself parses its value."""
    pairs = {}
    for text in texts:
        key, equals, value = text.partition("=")
        require(equals and key.strip(), f"{text!r} is not KEY=VALUE: write, say, input_bits=12")
        pairs[key.strip().replace("-", "_")] = value.strip()
    return pairs


def _snrs(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"--snr is {text!r}: write numbers and commas, such as 10,20") from None


PARSERS: dict[str, Callable[[Any], Any]] = {
    "snr_db": _snrs,
    **dict.fromkeys(("parameters", "behind_parameters", "scenario", "sweep", "adc"), _assignments),
    "dma": _assignments,
}
"""From a flag's text to its argument, where Typer's own conversion does not get there."""
