import hashlib

import numpy as np
import pytest

import ofdmsync
from ofdmsync import catalog
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.phase_noise.cpe_pilot import pilot_common_phase
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.pilot_patterns import scattered_link
from ofdmsync_golden.standards.presets import preset
from tests.support import run_rtl

ENTRY = catalog.find("cpe-pilot")
SMALL, REFERENCE = ENTRY.small, ENTRY.reference
UNEVEN = Link.from_dict(
    {
        "fft_size": 12,
        "prefix": 3,
        "carriers": "-5..5",
        "sample_rate": 1e5,
        "pilots": [
            {"carriers": [-4, 3], "values": ["0.6+0.8j", "-1.3j"], "sequence": [1, "1j", -1]},
            {"carriers": [1], "values": 0.5, "sequence": [1, 0]},
        ],
    }
)


def symbols_of(config, phase, level=0.25, channel=1):
    """The words of noiseless symbols, each turned by its phase in turns."""
    port, size = config.port("carriers"), config.link.fft_size
    gains = level * channel * np.exp(0.4j * np.arange(size))
    sent = config.link.pilot_grid(len(phase)) + config.link.data_mask(len(phase))
    received = gains * sent * np.exp(2j * np.pi * np.array(phase))[:, None]
    codes = port.complex_codes(received) | port.complex_codes(gains, "channel_")
    numbers = np.arange(len(phase))[:, None] % config.link.pilot_period
    return port.bursts(**codes, symbol=numbers)


def fixed(config, inputs):
    return ENTRY.model(config).push(inputs)


def phases(config, outputs):
    return config.port("result").values(outputs["result"], "phase")


def test_the_whole_circle_comes_back_with_its_sign_and_no_phase_as_zero():
    sent = np.linspace(-0.49, 0.49, 15)
    outputs = run_rtl(ENTRY, SMALL, {"carriers": symbols_of(SMALL, sent)})
    assert set(outputs["result"]["status"]) == {Status.OK}
    assert phases(SMALL, outputs) == pytest.approx(sent, abs=1e-3)


def test_a_pilot_in_a_null_does_no_harm():
    words = symbols_of(SMALL, [0.1], channel=np.arange(32) != 12)
    words["i"][12] = 2047
    assert phases(SMALL, run_rtl(ENTRY, SMALL, {"carriers": words})) == pytest.approx(
        [0.1], abs=1e-3
    )


@pytest.mark.parametrize("level", [2.0**-11, 2.0**-6, 0.99])
def test_any_level_gives_the_float_phase_of_the_same_codes(level):
    words, port = symbols_of(REFERENCE, [0.3, -0.2, 0], level), REFERENCE.port("carriers")
    received, gains = (port.complex_values(words, x).reshape(3, -1) for x in ("", "channel_"))
    exact = pilot_common_phase(received, gains, REFERENCE.pilots) / (2 * np.pi)
    assert phases(REFERENCE, fixed(REFERENCE, {"carriers": words})) == pytest.approx(
        exact, abs=2**-14
    )


def test_the_pilots_of_wifi_follow_their_sequence_past_its_period():
    config, sent = REFERENCE.updated({"link": preset("wifi")}), np.linspace(-0.4, 0.4, 130)
    outputs = fixed(config, {"carriers": symbols_of(config, sent)})
    assert phases(config, outputs) == pytest.approx(sent, abs=1e-4)


@pytest.mark.parametrize("multipliers", [1, pytest.param(4, marks=pytest.mark.slow)])
def test_complex_and_scattered_pilots_of_any_size(multipliers):
    config = REFERENCE.updated({"link": UNEVEN, "scattered": True, "multipliers": multipliers})
    sent = np.linspace(-0.4, 0.4, 8)
    words = symbols_of(config, sent)
    assert phases(config, run_rtl(ENTRY, config, {"carriers": words})) == pytest.approx(
        sent, abs=2e-4
    )
    rng = np.random.default_rng(0)
    for name in ("i", "q", "channel_i", "channel_q"):
        words[name] = rng.choice([-(2**15), 2**15 - 1], len(words))
    run_rtl(ENTRY, config, {"carriers": words})


def test_statuses():
    port, whole = SMALL.port("carriers"), symbols_of(SMALL, [0.25])
    longer = port.join([whole, whole[-1:]])
    longer["last"][-2] = 0
    words = port.join([whole[1:], longer, symbols_of(SMALL, [0.25], level=0)])
    outputs = run_rtl(ENTRY, SMALL, {"carriers": words})
    assert list(outputs["result"]["status"]) == [Status.SHORT, Status.LONG, Status.SILENT]
    assert phases(SMALL, outputs) == pytest.approx([0, 0.25, 0], abs=1e-3)


def test_a_link_without_continuous_pilots_is_refused():
    with pytest.raises(InputError, match="add continuous pilots"):
        REFERENCE.updated({"link": scattered_link()})


def test_it_keeps_up_with_a_symbol_every_144_us_at_100_mhz():
    timing = REFERENCE.timing
    assert 512 * timing.clocks_per_sample + timing.burst_gap <= 14_400


def test_the_tables_are_pinned():
    table = np.concatenate([np.ravel(part) for part in REFERENCE.tables]).astype("<i8")
    assert hashlib.sha256(table.tobytes()).hexdigest()[:16] == "c9048e7db6b097c0"


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [REFERENCE, SMALL.updated({"false_alarm": 1})],  # three pilots cannot tell noise from 10 dB
    ids=["reference", "small"],
)
def test_rtl_equals_fixed_within_a_quarter_db_of_float(config):
    result = ofdmsync.compare(
        ENTRY.name, configs=[config], snr_db=[10, 20, 30], trials=200, rtl_trials=200
    )
    for point in result.points:
        assert (point.rtl_trials, point.rtl_mismatches, point.fixed_gross) == (200, 0, 0)
        assert point.loss_db < 0.25
