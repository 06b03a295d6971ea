"""DVB-T from GNU Radio's transmitter."""

import numpy as np

GNU_RADIO = {
    "2k": {"mode": "2k", "guard": "1/8", "code_rate": "3/4", "cell_id": 0x0ABC},
    "8k": {"mode": "8k", "guard": "1/16", "code_rate": "1/2", "cell_id": 0x0101},
}


def gnu_radio_samples(signals, mode):
    """They start with a superframe, and have unit power."""
    samples = np.fromfile(signals / f"dvbt/{mode}_16qam.cs16", "<i2").astype(float).view(complex)
    return samples / samples.std()
