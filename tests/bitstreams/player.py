"""Plays numbers into exported Verilog under Icarus. It knows nothing but the pins' names."""

from tests.bitstreams.support import icarus

_BENCH = """
module player;
  reg aclk = 0, aresetn = 0, taking = 0;
  integer idle = 0, seed = 1;
  always #5 aclk = !aclk;
  {streams}
  always @(posedge aclk) begin
    aresetn <= 1;
    taking <= ($random(seed) & 255) < {readiness};
    idle <= {moves} ? 0 : idle + 1;
    if (idle > {quiet}) $finish(0);
  end
  {top} top(.aclk(aclk), .aresetn(aresetn){pins});
endmodule
"""
_INPUT = """
  reg [{bits} + 1:0] {p}_words [0:{count}];
  integer {p}_sent = 0;
  initial $readmemh("{p}.hex", {p}_words);
  wire [{bits} - 1:0] {p}_tdata;
  wire {p}_tlast, {p}_tuser, {p}_tready;
  wire {p}_tvalid = aresetn && {p}_sent < {count};
  assign {{{p}_tuser, {p}_tlast, {p}_tdata}} = {p}_words[{p}_sent];
  always @(posedge aclk) if ({p}_tvalid && {p}_tready) {p}_sent <= {p}_sent + 1;
"""
_OUTPUT = """
  wire [{bits} - 1:0] {p}_tdata;
  wire {p}_tlast, {p}_tvalid;
  wire {p}_tready = aresetn && taking;
  always @(posedge aclk) if ({p}_tvalid && {p}_tready) $display("{p} %h", {{{p}_tlast, {p}_tdata}});
"""


def play(folder, top, widths, inputs, *, quiet, with_tuser=(), readiness=1.0):
    """Each output's words, as `tlast` above `tdata`, until none has moved for `quiet` clocks.

    `widths` has the bits of `tdata`, by stream. The words of `inputs` have `tuser` on top.
    """
    streams, pins = [], []
    for prefix, bits in widths.items():
        words = inputs.get(prefix, [])
        (folder / f"{prefix}.hex").write_text("".join(f"{word:x}\n" for word in [*words, 0]))
        template = _INPUT if prefix.startswith("s_") else _OUTPUT
        streams.append(template.format(p=prefix, bits=bits, count=len(words)))
        names = ["tdata", "tlast", "tvalid", "tready", *["tuser"] * (prefix in with_tuser)]
        pins += [f", .{prefix}_{name}({prefix}_{name})" for name in names]
    bench = _BENCH.format(
        streams="".join(streams),
        readiness=round(256 * readiness),
        moves=" || ".join(f"aresetn && {prefix}_tvalid && {prefix}_tready" for prefix in widths),
        quiet=quiet,
        top=top,
        pins="".join(pins),
    )
    (folder / "player.v").write_text(bench)
    sources = [file for file in folder.glob("*.v") if not file.stem.endswith("_tb")]
    outputs = {prefix: [] for prefix in widths if prefix.startswith("m_")}
    for line in icarus(sources, folder)[1].splitlines():
        prefix, word = line.split()
        outputs[prefix].append(int(word, 16))
    return outputs
