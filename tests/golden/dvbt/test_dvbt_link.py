import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import evm_in_db, nearest_points
from ofdmsync_golden.link.waveform import demodulate
from ofdmsync_golden.standards.dvbt.link import dvbt_link, reference_signs, tps_carriers
from tests.dvbt_support import GNU_RADIO, gnu_radio_samples


@pytest.mark.parametrize(
    ("mode", "active", "continual", "tps", "data"),
    [("2k", 1705, 45, 17, 1512), ("8k", 6817, 177, 68, 6048)],
)
def test_carriers_are_as_many_as_the_standard_says(mode, active, continual, tps, data):
    link = Link.from_dict(dvbt_link(mode=mode))
    assert (len(link.carriers), len(link.continuous_pilots)) == (active, continual)
    assert len(tps_carriers(mode)) == tps
    assert link.data_counts.tolist() == [data + tps] * 4


@pytest.mark.parametrize("mode", GNU_RADIO)
def test_gnu_radio_sends_the_links_pilots_and_data(signals, mode):
    link = Link.from_dict(dvbt_link(mode=mode, guard=GNU_RADIO[mode]["guard"]))
    # The first symbol is clipped, so take the second frame.
    grid = demodulate(link, gnu_radio_samples(signals / "dvbt", mode)[68 * link.symbol_length :], 8)
    pilots, data, tps = link.pilot_grid(8), link.data_mask(8), tps_carriers(mode)
    grid /= np.vdot(pilots, grid) / np.vdot(pilots, pilots)
    data[:, tps] = False
    assert abs(grid - pilots)[pilots != 0].max() < 0.01
    assert abs(grid[0, tps] - reference_signs(mode, tps)).max() < 0.01
    assert evm_in_db(grid[data], nearest_points("16qam", grid[data])) < -50


def test_a_lower_rate_is_a_narrower_channel_and_a_higher_one_a_wider_recording():
    assert [dvbt_link(rate)["sample_rate"] for rate in (8e6, 10e6)] == [8e6, 64e6 / 7]


@pytest.mark.parametrize(
    ("option", "cure"), [({"mode": "4k"}, "2k or 8k"), ({"guard": "8"}, "1/8")]
)
def test_a_bad_option_is_refused(option, cure):
    with pytest.raises(InputError, match=cure):
        dvbt_link(**option)
