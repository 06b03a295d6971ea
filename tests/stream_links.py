"""Small continuous links, as a user would write them."""

import numpy as np

from ofdmsync_golden.link.link import Link


def scattered_link(size=64, prefix=16, edge=24, step=2, period=4, frame=4, **keys):
    """Pilots of random signs on every `step`th carrier, each once in `period` symbols."""
    rng, pilots = np.random.default_rng(size), []
    for place in range(frame):
        carriers = np.arange(step * (place % period) - edge, edge + 1, step * period)
        values = rng.choice([-1, 1], len(carriers))
        sequence = [int(symbol == place) for symbol in range(frame)]
        pilots.append({"carriers": carriers, "values": values, "sequence": sequence})
    table = {"fft_size": size, "prefix": prefix, "carriers": f"-{edge}..{edge}", "pilots": pilots}
    return Link.from_dict(table | {"sample_rate": 1e6} | keys)
