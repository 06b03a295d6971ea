"""Writes an Amaranth component as Verilog-2005 that people can read and any tool can take.

`netlist` turns the component into blocks of nets, and `file` writes those down. Amaranth's own
back end goes through Yosys, which loses the names of ports and sets tables in `initial` blocks.
"""
