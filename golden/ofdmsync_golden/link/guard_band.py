"""The links on which the null-carrier method was published."""

from ofdmsync_golden.link.link import Link


def guard_band_link(size: int, used: int) -> Link:
    """Data on the first `used` FFT bins, a prefix of 5, and neither pilots nor a preamble."""
    carriers = tuple((n + size // 2) % size - size // 2 for n in range(used))
    name = f"{used}-of-{size}"
    return Link(name=name, fft_size=size, prefixes=(5,), carriers=carriers, sample_rate=1e6)
