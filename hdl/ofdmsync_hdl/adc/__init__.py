"""The input for an ADC: the only place where a signal crosses clocks."""
