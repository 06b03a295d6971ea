import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.stream.receiver import receive_stream
from ofdmsync_golden.scenarios.stream import StreamScenario
from ofdmsync_golden.standards.presets import preset
from tests.stream_links import scattered_link

LINK = scattered_link(256, 32, 100)


@pytest.mark.parametrize("score", ["evm", "plain-evm"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"echoes": 0, "dc_db": 0, "step_deg": 1, "cfo": 9},
        {"echoes": 4, "echo": -20, "echo_db": -15, "doppler": 1e-4},
        {"link": preset("lte:cell=1", 1.92e6), "lock": 0, "symbols": 60},
    ],
)
def test_the_ideal_receiver_meets_the_bound(changes, score):
    scenario = StreamScenario(link=LINK).updated(changes)
    trials, score = scenario.draw(np.random.default_rng(0), 15, 4), scenario.scores()[score]
    errors = score.error(scenario.methods()["stream-ideal"](trials.observed)["carriers"], trials)
    assert errors.mean() == pytest.approx(score.bound(trials).mean(), rel=0.05)


def test_level_snr_and_offset_are_as_stated():
    scenario = StreamScenario(echoes=0, lock=0, level_db=-10)
    trials = scenario.draw(np.random.default_rng(0), 0, 1)
    assert np.mean(abs(trials.observed["samples"]) ** 2) == pytest.approx(0.2, rel=0.02)
    assert trials.truth["cfo"] * scenario.link.spacing == pytest.approx(650 * trials.truth["sfo"])


def test_doppler_leaks_between_carriers_as_jakes_spectrum_does():
    scenario = StreamScenario(link=LINK, doppler=0.05, lock=0, symbols=200)
    trials = scenario.draw(np.random.default_rng(0), 80, 4)
    carriers = scenario.methods()["stream-ideal"](trials.observed)["carriers"]
    leak = scenario.scores()["evm"].error(carriers, trials).mean()
    assert leak == pytest.approx((np.pi * 0.05) ** 2 / 6, rel=0.3)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda symbols: [],
        lambda symbols: symbols[:45] + symbols[46:],
        lambda symbols: [symbol._replace(place=(symbol.place + 1) % 4) for symbol in symbols],
        lambda symbols: [symbol._replace(cfo=symbol.cfo + 1) for symbol in symbols],
    ],
    ids=["no lock", "one missing", "wrong place", "wrong offset"],
)
def test_a_failed_lock_is_a_gross_error(spoil):
    scenario = StreamScenario(link=LINK)
    trials = scenario.draw(np.random.default_rng(0), 25, 2)
    good, bad = (list(receive_stream(LINK, [row])) for row in trials.observed["samples"])
    estimates = scenario.estimates([good, spoil(bad)], trials.observed)
    for score in scenario.scores().values():
        assert np.isnan(score.error(estimates[score.estimate], trials)).tolist() == [False, True]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link": preset("lte:cell=1,ports=2", 1.92e6)}, "give a link with one"),
        ({"link": preset("lte", 1.92e6)}, "add pilots"),
        ({"symbols": 10_000}, "lower lock or symbols"),
        ({"echo": -3000}, "at most a symbol"),
    ],
)
def test_impossible_settings_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        StreamScenario(**changes)
