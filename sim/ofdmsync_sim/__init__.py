"""Simulating a core's Verilog: a cocotb bench for the protocol, and a fast harness for data."""
