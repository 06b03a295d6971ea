"""`analyze` against impairments that are injected, and so known."""

import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sigmf
from pytest import approx

from ofdmsync import InputError, analyze, load_link, open_capture
from ofdmsync.captures import write_sigmf
from ofdmsync_golden.link.impairments import add_dc, add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.iq_imbalance import IqImbalance
from ofdmsync_golden.link.oscillators import DatasheetPhaseNoise, WienerPhaseNoise
from ofdmsync_golden.link.resampling import resample
from ofdmsync_golden.link.waveform import modulate, preamble_samples, random_grid
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.phy import HT_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit
from tests.radios import GAP, received, saved, traffic, widened, with_image

EXAMPLES = Path(__file__).parents[3] / "examples/links"
WIFI, GNURADIO = load_link("wifi"), load_link("gnuradio")
HALVES, WIDE = (load_link(EXAMPLES / f"{n}.toml") for n in ("two-halves-256", "wide-1024"))
LINKS = {
    "wifi": WIFI,
    "gnuradio": GNURADIO,
    "wide": WIDE,
    "scattered pilots": load_link(EXAMPLES / "scattered-1024.toml"),
    "no pilots": replace(HALVES, pilots=()),
    "two prefixes": replace(HALVES, prefixes=(40, 32, 32)),
}


@pytest.fixture
def measure(tmp_path):
    def run(link, samples, rate=None, **options):
        return analyze(saved(tmp_path, samples, rate or link.sample_rate), link=link, **options)

    return run


def wiener(link, rms_deg):
    """A random walk of N steps has a variance of N/6 steps about its own mean."""
    return WienerPhaseNoise(step_deg=rms_deg * np.sqrt(6 / link.fft_size))


@pytest.mark.parametrize("name", LINKS)
def test_all_impairments_at_once_are_told_apart(measure, name):
    link = LINKS[name]
    count = 8 if link.fft_size == 64 else 3
    faults = {"cfo": -0.7, "ppm": 40, "phase": wiener(link, 1.5), "image_db": -25, "dc_db": -10}
    found = measure(link, received(link, traffic(link, "16qam", bursts=count), **faults))
    assert [(b.symbols, b.decided, b.modulation) for b in found.bursts] == [
        (20, 20, "16qam")
    ] * count
    assert found.cfo_hz == approx(-0.7 * link.spacing, abs=0.005 * link.spacing)
    assert found.sfo_ppm == approx(40, abs=1.5)
    assert found.snr_db == approx(30, abs=0.5)
    assert found.level_dbfs == approx(-20, abs=0.5)
    assert found.image_db == approx(-25, abs=0.2)
    assert found.dc_db == approx(-10, abs=0.5)
    assert found.phase_noise_deg == approx(1.5, rel=0.12)
    assert found.transmitter_image_db < -50 and found.clipping == 0 and not found.warnings


@pytest.mark.parametrize(("name", "cfo"), [("wifi", 4.7), ("gnuradio", -5), ("wide", 15.5)])
def test_an_image_is_found_where_a_large_offset_puts_it(measure, name, cfo):
    link = LINKS[name]
    sent = traffic(link, "16qam", bursts=3, symbols=10)
    found = measure(link, received(link, sent, cfo=cfo, image_db=-25, dc_db=-10))
    assert [burst.cfo for burst in found.bursts] == approx([cfo] * 3, abs=0.002)
    assert (found.image_db, found.dc_db, found.snr_db) == approx((-25, -10, 30), abs=0.5)


@pytest.mark.parametrize("ppm", [-80, 45])
def test_a_drift_that_hides_the_first_symbol_of_a_link_with_no_pilots(measure, ppm):
    link = replace(WIDE, pilots=())
    found = measure(link, received(link, traffic(link, "64qam", bursts=1), snr_db=35, ppm=ppm))
    assert found.bursts[0].decided == 20 and found.sfo_ppm == approx(ppm, abs=0.2)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "64qam", "256qam", "1024qam"])
def test_the_modulation_is_found_and_the_evm_is_that_of_the_noise(measure, modulation):
    found = measure(WIFI, received(WIFI, traffic(WIFI, modulation, bursts=3), snr_db=45, echo=0))
    assert {burst.modulation for burst in found.bursts} == {modulation}
    assert found.evm_db == approx(-45 + 10 * np.log10(52 / 64), abs=0.4)
    starts = GAP + np.arange(3) * (GAP + 320 + 20 * 80)
    assert [(b.start, b.sample, b.end) for b in found.bursts] == [
        (start, start + 192, start + 320 + 20 * 80) for start in starts
    ]


def test_a_floor_is_what_noise_alone_reaches(measure):
    """About one reading in twenty passes it, and it is no multiple of what they reach."""
    keys = ("cfo", "sfo_ppm", "phase_noise_deg", "dc_db", "image_db", "transmitter_image_db")
    ratios = []
    for seed in range(25):
        sent = shift_carrier(traffic(WIFI, bursts=2, symbols=12, seed=seed), 0.3, 64)
        found = measure(WIFI, 0.1 * add_noise(np.random.default_rng([1, seed]), sent, 20))
        found = replace(found, cfo=found.cfo - 0.3)
        pairs = ((key, getattr(found, key), found.floors[key]) for key in keys)
        ratios.append([10 ** ((x - f) / 20) if "_db" in k else abs(x) / f for k, x, f in pairs])
    assert (np.sum(np.greater(ratios, 1), axis=0) <= 4).all()
    assert (np.max(ratios, axis=0) > 0.6).all()


@pytest.mark.parametrize(("snr_db", "modulation"), [(6, "qpsk"), (10, "qpsk"), (18, "64qam")])
def test_noise_that_spoils_decisions_does_not_flatter_the_radio(measure, snr_db, modulation):
    sent = traffic(WIFI, modulation, bursts=30)
    found = measure(WIFI, received(WIFI, sent, snr_db=snr_db, image_db=-20))
    assert found.snr_db == approx(snr_db, abs=1)
    assert found.image_db == approx(-20, abs=1.5 if snr_db < 10 else 0.6)
    assert any("clean enough" in warning for warning in found.warnings) == (snr_db != 10)


def test_the_images_of_both_radios_are_told_apart(measure):
    found = measure(WIFI, received(WIFI, with_image(traffic(WIFI), -28), image_db=-40))
    assert (found.image_db, found.transmitter_image_db) == approx((-40, -28), abs=0.6)
    assert found.snr_db == approx(30, abs=0.5)


@pytest.mark.parametrize("shift_hz", [2e3, -450e3])
def test_an_image_is_found_in_a_recording_that_was_shifted_afterwards(measure, shift_hz):
    samples = received(WIFI, traffic(WIFI, "16qam"), image_db=-28)
    assert measure(WIFI, samples).image_centre_hz == 0
    found = measure(WIFI, shift_carrier(samples, shift_hz, 20e6))
    assert (found.image_db, found.snr_db) == approx((-28, 30), abs=0.5)
    assert found.image_centre_hz == approx(shift_hz, abs=500)


def test_a_spur_is_no_image(measure):
    samples = received(HALVES, traffic(HALVES, bursts=3, symbols=60), snr_db=40)
    found = measure(HALVES, samples + 0.005 * np.exp(0.7j * np.arange(len(samples))))
    assert found.image_db < -60 and found.snr_db == approx(26, abs=1.5)


def test_rare_weak_bursts_are_found_off_centre(measure):
    wide, _ = widened(np.pad(traffic(WIFI, bursts=1), 100_000), 2, 0.2)
    found = measure(WIFI, 0.1 * add_noise(np.random.default_rng(0), wide, 10), 40e6)
    assert [burst.cfo_hz for burst in found.bursts] == approx([8e6], abs=500)


def test_a_skew_between_i_and_q_counts_although_its_image_averages_to_zero(measure):
    skew = IqImbalance(response=(0.06, 1, -0.06))
    found = measure(WIFI, skew.apply(received(WIFI, traffic(WIFI), echo=0)))
    level = np.mean((0.06 * np.sin(2 * np.pi * np.array(WIFI.carriers) / 64)) ** 2)
    assert found.image_db == approx(10 * np.log10(level), abs=1)


@pytest.mark.parametrize("levels", [(-70, -110), (-100, -100)], ids=["falling", "flat"])
def test_the_phase_noise_spectrum_is_the_oscillators(measure, levels):
    noise = DatasheetPhaseNoise(offsets_hz=(1e4, 1e6), levels_dbc=levels)
    sent = traffic(WIFI, bursts=60, symbols=64)
    found = measure(WIFI, received(WIFI, sent, phase=noise, snr_db=40))
    bands = [band for band in found.phase_noise_spectrum if band.offset_hz > 1.5e4]
    offsets, measured, floors = np.array([list(vars(band).values()) for band in bands], float).T
    assert offsets[0] < 2.5e4 and offsets[-1] > 7e6 and (measured > floors).all()
    assert measured == approx(np.interp(np.log(offsets), np.log([1e4, 1e6]), levels), abs=2)


def test_a_long_burst_is_followed_through_a_drift_of_several_samples(measure):
    sent = traffic(WIFI, "64qam", bursts=1, symbols=1300)
    (burst,) = measure(WIFI, received(WIFI, sent, cfo=0, ppm=-90)).bursts
    assert burst.decided == 1300
    assert (burst.sfo_ppm, burst.cfo, burst.snr_db) == approx((-90, 0, 30), abs=0.2)


def test_mixed_modulations_levels_and_a_part_filled_symbol_are_no_noise(measure):
    rng, data = np.random.default_rng(0), GNURADIO.data_mask(1)[0]
    grid = random_grid(GNURADIO, rng, 1, 9, "16qam")[0]
    grid[:1] = random_grid(GNURADIO, rng, 1, 9, "bpsk")[0, :1]
    grid[5:] = random_grid(GNURADIO, rng, 1, 9, "qpsk")[0, 5:]
    grid[5:, data] *= 2
    grid[-1, np.flatnonzero(data)[5:]] = 0
    sent = np.tile(np.pad(np.append(preamble_samples(GNURADIO), modulate(GNURADIO, grid)), GAP), 3)
    found = measure(GNURADIO, received(GNURADIO, sent, snr_db=40, echo=0))
    assert [burst.decided for burst in found.bursts] == [9] * 3
    assert found.level_dbfs - found.snr_db == approx(-60, abs=0.5)


@pytest.mark.parametrize("short_guard", [False, True])
def test_the_data_of_ht_packets_is_left_out(measure, short_guard):
    packet = transmit(
        random_frame(np.random.default_rng(0), 400), HT_MODES[4], short_guard=short_guard
    )
    found = measure(WIFI, received(WIFI, np.tile(np.pad(packet, GAP), 12), image_db=-30))
    assert [burst.symbols for burst in found.bursts] == [3] * 12
    assert found.bursts[0].end == approx(GAP + len(packet), abs=80)
    assert (found.snr_db, found.image_db) == approx((30, -30), abs=0.6)


def test_a_click_in_a_burst_does_not_spoil_it(measure):
    samples = received(WIFI, traffic(WIFI, bursts=1, symbols=40), snr_db=45)
    samples[GAP + 320 + 30 * 80 + 40] += 0.1
    assert measure(WIFI, samples).snr_db == approx(45, abs=0.6)


@pytest.mark.parametrize(
    ("ratio", "offset_hz", "how"),
    [
        (1.25, 0, "spectrum"),
        (1.536, 3e6, "spectrum"),
        (3.072, -17e6, "spectrum"),
        (2, 7.1e6, "option"),
        (2.5, 12e6, "metadata"),
        (1, 1.1e6, "option"),
    ],
)
def test_a_wide_recording_off_centre_has_dc_and_image_about_the_radios_centre(
    measure, ratio, offset_hz, how
):
    link = replace(WIFI, carrier_frequency=2.412e9) if how == "metadata" else WIFI
    narrow = received(WIFI, traffic(WIFI, "16qam"), cfo=0.1, snr_db=200)
    wide, ratio = widened(narrow, ratio, offset_hz / (20e6 * ratio))
    noise = 0.1 * np.sqrt(ratio / 1000) * complex_noise(np.random.default_rng(2), wide.shape)
    samples, rate = add_dc(with_image(wide + noise, -30), -25), 20e6 * ratio
    offset_hz *= ratio / round(ratio, 3)
    told = {"option": {"offset": offset_hz}, "metadata": {"frequency": 2.412e9 - offset_hz}}
    found = measure(link, samples, rate, **told.get(how, {}))
    assert found.offset_hz == approx(0 if how == "spectrum" else offset_hz)
    assert found.offset_hz + found.cfo_hz == approx(offset_hz + 31250, abs=50)
    assert found.cfo_ppm == (approx(31250 / 2412, abs=0.03) if how == "metadata" else None)
    starts = GAP + 192 + np.arange(6) * (GAP + 1920)
    assert [burst.sample for burst in found.bursts] == approx(starts * ratio, abs=ratio)
    assert (found.snr_db, found.image_db, found.dc_db) == approx((30, -30, -5), abs=0.5)
    assert found.sfo_ppm == approx(0, abs=1.5)


def test_a_preset_with_no_rate_of_its_own_takes_one(tmp_path):
    wide, ratio = widened(received(GNURADIO, traffic(GNURADIO, bursts=2)), 8, 0.2)
    found = analyze(saved(tmp_path, wide, 1e6 * ratio), link="gnuradio", link_rate=1e6)
    assert len(found.bursts) == 2 and found.cfo_hz == approx(1.6e6 + 0.3e6 / 64, abs=20)


@pytest.mark.parametrize("step", [0.7, 1.25, 6.283])
def test_resampling_keeps_the_band_and_removes_the_rest(step):
    times = 300.3 + step * np.arange(100)
    for frequency, kept in [(0.44 / max(step, 1), 1), (0.56 / step, 0)][: 1 + (step > 1)]:
        found = resample(np.exp(2j * np.pi * frequency * np.arange(1500)), times[0], step, 100)
        assert found == approx(kept * np.exp(2j * np.pi * frequency * times), abs=1e-4)


@pytest.mark.parametrize(
    ("dtype", "full_scale", "rail"), [("i1", 128, 1), ("<i2", 2048, 1), ("<f4", 1, 0.7)]
)
def test_clipping_is_found_at_any_rail(tmp_path, dtype, full_scale, rail):
    parts = received(WIFI, traffic(WIFI)).view(float)
    for gain in (2, 6):
        clipped = (gain * parts).clip(-rail, rail - 1 / full_scale * (full_scale > 1))
        found = analyze(saved(tmp_path, clipped.view(complex), 20e6, dtype, full_scale))
        assert found.clipping == approx(np.mean(np.abs(gain * parts) >= rail), rel=0.1, abs=2e-5)
        assert any("clipped" in warning for warning in found.warnings) == (gain == 6)


def test_the_floor_of_snr_is_the_files_word_length(tmp_path):
    found = analyze(saved(tmp_path, received(WIFI, traffic(WIFI), snr_db=90), 20e6, "i1", 128))
    assert found.snr_db == approx(found.floors["snr_db"], abs=0.3)
    assert found.snr_db == approx(10 * np.log10(12.8**2 * 6), abs=0.3)


@pytest.mark.parametrize("link", [WIFI, GNURADIO, WIDE], ids=str)
def test_swapped_i_and_q_are_named(measure, link):
    found = measure(link, 1j * received(link, traffic(link, bursts=3, symbols=4)).conj())
    assert not found.bursts and found.image_db is None
    assert "swapped, 3 bursts appear" in found.diagnosis[-1]


@pytest.mark.parametrize(
    ("gain", "said"),
    [(0, "same value"), (3e-5, "raise the radio's gain"), (0.01, "-40.0 dBFS"), (2, "clipped")],
)
def test_it_says_what_it_saw_instead(tmp_path, gain, said):
    noise = gain * complex_noise(np.random.default_rng(0), (20_000,))
    found = analyze(saved(tmp_path, noise, 20e6, "<i2", 32768), output=tmp_path / "out")
    assert not found.bursts and said in " ".join(found.diagnosis)
    assert "No burst of wifi" in found.report.read_text()


@pytest.mark.parametrize("length", [1, 100, 530, 640, 700, 790])
def test_a_recording_may_end_anywhere(measure, tmp_path, length):
    found = measure(WIFI, received(WIFI, traffic(WIFI))[:length], output=tmp_path)
    assert len(found.bursts) == 1 if length > 690 else found.diagnosis
    assert all(burst.end <= length for burst in found.bursts)


def test_the_files_are_valid_and_the_users_own_are_kept(cli, tmp_path):
    own = write_sigmf(tmp_path / "<b>rec", received(WIFI, traffic(WIFI)), 20e6)
    before = own.read_bytes()
    for _ in range(2):
        run = cli("analyze", own, "-o", tmp_path, "--frequency", 2.4e9, "--start", 2300, "--json")
    assert run.status == 0 and own.read_bytes() == before
    assert run.out["cfo_ppm"] == approx(0.3 * 312500 / 2400, abs=0.02)
    samples = [burst["sample"] for burst in run.out["bursts"]]
    assert samples == list(GAP + 192 + 2220 * np.arange(1, 6))

    document = sigmf.fromfile(run.out["annotations"])
    document.validate()
    assert [row["core:sample_start"] + 192 for row in document.get_annotations()] == samples

    stored = np.load(run.out["channels"])
    assert stored["format_version"] == 1 and list(stored["sample"]) == samples
    truth = 0.1 * (1 + 0.5j * np.exp(-6j * np.pi * stored["carriers"] / 64)) / np.hypot(1, 0.5)
    for channel in stored["channels"]:
        assert channel * np.exp(-1j * np.angle(np.vdot(truth, channel))) == approx(truth, abs=3e-3)

    page = Path(run.out["report"]).read_text()
    assert page.count("<svg") == 3 and "&lt;b&gt;rec" in page and "<b>" not in page
    assert "Receiver's image" in cli("analyze", own).out

    Path(run.out["annotations"]).write_bytes(before)
    refused = cli("analyze", own, "-o", tmp_path)
    assert refused.status == 2 and "another folder" in refused.err
    assert Path(run.out["annotations"]).read_bytes() == before


def test_a_folder_of_the_first_release_is_written_again(tmp_path):
    annotations = tmp_path / "annotations.sigmf-meta"
    annotations.write_text(
        '{"global": {"core:extensions": [{"name": "ofdmsync", "version": "1.0.0", "optional": true}'
        '], "core:datatype": "ci16_le"},\n "captures": [],\n "annotations": []}\n'
    )
    analyze(saved(tmp_path, received(WIFI, traffic(WIFI, bursts=1)), 20e6), output=tmp_path)
    assert len(sigmf.fromfile(annotations).get_annotations()) == 1


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"link": "nr-30k"}, "cfo-prefix"),
        ({"offset": 2e7}, "within ±"),
        ({"offset": float("nan")}, "within ±"),
        ({"frequency": -1}, "above zero"),
        ({"link_rate": 80e6}, "correct --rate"),
        ({"link_rate": 20}, "decimate"),
    ],
)
def test_bad_input_names_its_cure(tmp_path, options, cure):
    with pytest.raises(InputError, match=cure):
        analyze(saved(tmp_path, np.ones(99), 30.72e6), output=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(copies):
        piece = received(WIFI, np.pad(traffic(WIFI, bursts=1), (0, 1 << 18)))
        capture = saved(tmp_path, np.tile(piece, copies), 20e6, "<i2", 32768)
        tracemalloc.start()
        assert len(analyze(capture).bursts) == copies
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(10) < 1.2 * peak(2)


@pytest.mark.parametrize("bits", [8, 32])
@pytest.mark.parametrize("cfo", [-5, -3.3, 0, 0.02, 4.5, 5])
def test_gnu_radios_own_signal(recordings, tmp_path, cfo, bits):
    clean = np.fromfile(recordings / "gnuradio_ofdm_tx.cf32", "<c8").astype(complex)
    clean /= np.std(clean[802 + 80 :][: 11 * 80])  # of the first burst, from its known symbol on
    samples = 2 * received(GNURADIO, clean, snr_db=25, cfo=cfo, image_db=-25)
    stored = ("i1", 128) if bits == 8 else ()
    found = analyze(saved(tmp_path, samples, 1e6, *stored), link="gnuradio")
    assert [burst.cfo for burst in found.bursts] == approx([cfo] * 12, abs=0.002)
    assert [burst.decided for burst in found.bursts] == [10] * 12
    assert (found.image_db, found.snr_db) == approx((-25, 25), abs=0.5)


def test_the_n210_has_its_image_and_the_offsets_of_the_labels(recordings):
    files = json.loads((recordings / "truth.json").read_text())["files"]
    for name, labels in files.items():
        if name.startswith("n210"):
            found = analyze(open_capture(recordings / name, format="ci16_le", rate=20e6))
            assert found.image_db == approx(-36, abs=0.5), name
            for packet in labels["packets"]:
                if packet["fcs_ok"] and packet["stf_samples"] == 160:
                    (burst,) = (b for b in found.bursts if abs(b.sample - packet["start_ltf"]) <= 4)
                    assert burst.cfo_hz == approx(packet["cfo_hz"], abs=1500)
