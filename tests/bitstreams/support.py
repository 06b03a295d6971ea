"""Icarus on plain Verilog files, and an observer of a board's pins."""

import subprocess

from ofdmsync_sim.tools import find

# The time unit is a nanosecond. The receiver keeps its own time, as a terminal's does.
_OBSERVER = """
module observer;
  localparam BIT = 1000000000 / 115200;
  reg oscillator = 0, pressed = 0;
  reg [7:0] letter;
  wire uart_tx, led_pass, led_fail;
  selftest board(.oscillator(oscillator), .button(pressed ^ 1'b{low}),
                 .uart_tx(uart_tx), .led_pass(led_pass), .led_fail(led_fail));
  always #{half_period} oscillator = !oscillator;
  initial #{limit} $finish;
  initial begin
    repeat ({runs}) begin
      letter = 0;
      #BIT while (letter != 10) begin
        @(negedge uart_tx) #(BIT / 2) repeat (8) #BIT letter = {{uart_tx, letter[7:1]}};
        #BIT $display("frame %0d %b", letter, uart_tx);
      end
      $display("leds %b%b", led_pass ^ 1'b{low}, led_fail ^ 1'b{low});
      pressed = 1;
      #BIT pressed = 0;
    end
    $finish;
  end
endmodule
"""
_ACTIVE_LOW = {"icebreaker": 1, "ulx3s": 0}


def icarus(files, folder, *flags):
    """The exit status and the output of a simulation."""
    tool = find("icarus")
    tool.run([tool.path, *(flags or ["-g2005"]), "-o", "simulation.vvp", *files], folder)
    done = subprocess.run(
        ["vvp", "-n", "simulation.vvp"],
        cwd=folder,
        env=tool.environment,
        capture_output=True,
        text=True,
        check=False,
    )
    return done.returncode, done.stdout


def watch_board(sources, board, folder, runs=1, flags=()):
    """The text from the UART, and which LED is lit at its end."""
    observer = _OBSERVER.format(
        low=_ACTIVE_LOW[board.name],
        half_period=round(500 / board.oscillator_mhz),
        limit=200_000_000,
        runs=runs,
    )
    files = {**sources, "observer.v": observer}
    for name, text in files.items():
        (folder / name).write_text(text)
    lines = [line.split() for line in icarus(files, folder, *flags)[1].splitlines()]
    frames = [line[1:] for line in lines if line[0] == "frame"]
    assert {stop_bit for _, stop_bit in frames} == {"1"}
    leds = [line[1] for line in lines if line[0] == "leds"][-1]
    return "".join(chr(int(code)) for code, _ in frames), {"10": "pass", "01": "fail"}[leds]
