"""Simulation of exported Verilog: the cocotb bench and the bulk harness."""
