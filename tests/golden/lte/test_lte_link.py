import numpy as np
import pytest

from ofdmsync import Link, estimate, load_link, save_link
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.waveform import antenna_grids, random_grid


@pytest.mark.parametrize("name", ["lte:cell=0", "LTE:cell=503, duplex=tdd, ports=2, blocks=15"])
def test_a_saved_cell_loads_back_equal(name, tmp_path):
    link = load_link(name, 7.68e6)
    assert link.frame_symbols == 140
    assert load_link(save_link(link, tmp_path / "cell.toml")) == link


def test_each_port_is_silent_on_the_other_ports_reference_signals():
    link = load_link("lte:cell=7,ports=2", 1.92e6)
    sent = antenna_grids(link, random_grid(link, np.random.default_rng(0), 1, 140))[0]
    lowest = np.arange(-36, -24)
    assert np.flatnonzero(sent[1, 0, lowest]).tolist() == [4, 10]
    assert np.flatnonzero(sent[1, 4, lowest]).tolist() == [1, 7]
    assert not (sent[0] * sent[1]).any()
    assert np.sum(abs(sent[1]) ** 2) == pytest.approx(40 * 12)


def test_tdd_has_pilots_only_where_it_is_surely_downlink():
    def symbols(options):
        link = load_link(f"lte:cell=1,duplex=tdd{options}", 1.92e6)
        return np.flatnonzero(link.pilot_grid(140).any(axis=1)).tolist()

    assert symbols("") == [start + n for start in (0, 70) for n in (0, 4, 7, 11, 13, 14, 16)]
    assert {n // 14 for n in symbols(",uplink_downlink=2")} == {0, 1, 3, 4, 5, 6, 8, 9}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lte:cel=1", "did you mean cell"),
        ("lte:cell", "has no value"),
        ("lte:cell=1,cell=2", "comes twice"),
        ("lte:cell=1/8", "whole number"),
        ("lte:cell=504", "0 to 503"),
        ("lte:cell=1,ports=4", "one of 1, 2"),
        ("lte:ports=2", "add cell"),
        ("lte:cell=1,uplink_downlink=1", "add duplex=tdd"),
        ("lte:blocks=25", "6 to 10"),
        ("wifi:cell=1", "has no options"),
        ("ltee:cell=1/8", "did you mean lte"),
    ],
)
def test_bad_options_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_link(name, 1.92e6)


def test_a_pilot_of_an_antenna_that_the_link_lacks_is_refused():
    keys = load_link("wifi").to_dict()
    keys["pilots"][0]["antenna"] = 1
    with pytest.raises(InputError, match="pilots 1 has antenna 1"):
        Link.from_dict(keys)


def test_a_burst_receiver_refuses_pilots_with_a_role():
    keys = load_link("wifi").to_dict()
    keys["pilots"][0]["sync"] = True
    with pytest.raises(InputError, match="cannot honour"):
        estimate("ofdm-rx", np.ones(1000, complex), link=Link.from_dict(keys))
