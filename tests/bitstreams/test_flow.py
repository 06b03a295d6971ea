import re

from amaranth import Module
from amaranth.lib import memory, wiring

from ofdmsync_bitstreams.flow import split_long_tables
from ofdmsync_hdl.design import to_verilog


class Rom(wiring.Component):
    address: wiring.In(12)
    word: wiring.Out(12)

    def __init__(self, depth):
        super().__init__()
        self.depth = depth

    def elaborate(self, platform):
        m = Module()
        m.submodules.rom = rom = memory.Memory(shape=12, depth=self.depth, init=range(self.depth))
        port = rom.read_port()
        m.d.comb += [port.addr.eq(self.address), self.word.eq(port.data)]
        return m


def test_only_long_tables_are_split_and_no_word_is_lost():
    short, long = (to_verilog(Rom(depth), "rom") for depth in (2048, 2100))
    assert split_long_tables(short) == short
    split = split_long_tables(long)
    blocks = re.findall(r"initial begin\n(.*?)  end\n", split, re.DOTALL)
    assert [block.count("\n") for block in blocks] == [64] * 32 + [52]
    assert split.replace("  end\n  initial begin\n", "") == long
