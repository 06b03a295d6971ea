"""`rx` on DVB-T."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from ofdmsync import InputError, load_link, open_capture, rx, save_link
from ofdmsync.captures import stream
from ofdmsync.continuous import following
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.standards.dvbt.link import DVBT_RATE
from ofdmsync_golden.standards.dvbt.tps import Tps
from tests.dvbt_support import GNU_RADIO, generated, gnu_radio_samples, impaired, link_of
from tests.ofdmsync.commands.test_pipes import fifo

ENGINES = ["fixed", pytest.param("float", marks=pytest.mark.slow)]
LEVEL = 1 / 8
TPS = Tps(guard="1/16", modulation="qpsk", code_rate="5/6", cell_id=0x1234)
LENGTH = link_of(TPS).symbol_length
FLAGS = ["--link", "dvbt", "--format", "ci16_le", "--rate", DVBT_RATE]


def receive(samples, link="dvbt", rate=DVBT_RATE, **options):
    return rx(LEVEL * samples, link=link, rate=rate, **options)


def codes(samples):
    return np.rint(LEVEL * 32768 * samples.view(float)).astype("<i2").tobytes()


@pytest.fixture(scope="module")
def air():
    """Two whole frames come after lock."""
    return impaired(generated(TPS, 210)[20_000:])


@pytest.fixture(scope="module")
def short(air):
    return air[: 60 * LENGTH]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("mode", "cut", "ppm", "echo"),
    [
        ("2k", 19.9, 30, 0.8),
        ("2k", 7.3, -30, 0.05),
        ("8k", 19.9, -30, 0.8),
        pytest.param("2k", 0, -30, 0.8, marks=pytest.mark.slow),
        pytest.param("2k", 13.5, 30, 0.4, marks=pytest.mark.slow),
        pytest.param("8k", 0, 30, 0.4, marks=pytest.mark.slow),
        pytest.param("8k", 10.1, 30, 0.01, marks=pytest.mark.slow),
    ],
)
def test_gnu_radios_signal_gives_its_tps_after_one_frame(signals, engine, mode, cut, ppm, echo):
    tps = Tps(**GNU_RADIO[mode])
    link = link_of(tps)
    length = link.symbol_length
    sent = gnu_radio_samples(signals / "dvbt", mode)[round(cut * length) : 146 * length]
    result = receive(impaired(sent, ppm, round(echo * link.prefix)), engine=engine)
    assert replace(result.tps, cell_id=tps.cell_id) == tps
    assert result.tps.cell_id == (tps.cell_id if result.tps_frames == 2 else None)
    assert (result.mode, result.guard, result.locks_lost) == (mode, tps.guard, 0)
    assert result.lock_sample < 40 * length
    assert result.cfo_hz == pytest.approx(650 * ppm, abs=10)
    assert result.sfo_ppm == pytest.approx(ppm, abs=0.5)
    # The noise on a data carrier, and what equalising the echo adds to it: (1 + ½) / (1 - ½).
    noise_db = -25 + 10 * np.log10(1705 / 2048 * 1.08)
    assert result.weighted_evm_db == pytest.approx(noise_db + 0.75, abs=1)
    assert result.evm_db == pytest.approx(noise_db + 10 * np.log10(3) + 0.75, abs=1)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_hierarchy_is_measured_against_its_own_constellation(engine):
    tps = Tps(
        guard="1/4", modulation="64qam", hierarchy=2, low_priority_code_rate="2/3", cell_id=0xFEDC
    )
    result = receive(impaired(generated(tps, 210), echo=0, snr_db=28), engine=engine)
    assert (result.tps, result.modulation) == (tps, "64qam")
    assert result.warnings == StreamRxConfig(link=link_of(tps)).warnings
    assert result.evm_db == pytest.approx(-28, abs=1)


def test_the_command_prints_text_and_json(air, cli, tmp_path):
    (tmp_path / "tv").write_bytes(codes(air))
    text = cli("rx", tmp_path / "tv", *FLAGS).out
    assert "2k, guard 1/16, qpsk, code rate 5/6, cell 0x1234" in text
    assert "0 lock(s) lost" in text
    printed = cli("rx", tmp_path / "tv", *FLAGS, "--json").out
    assert printed["tps"] == vars(TPS)
    assert printed["cfo_hz"] == pytest.approx(19_500, abs=10)
    assert [row["cell_id"] for row in printed["intervals"]] == [0x1234]
    with fifo(tmp_path, [codes(air)]) as pipe:
        assert cli("rx", pipe, *FLAGS, "--json").out == printed


def test_before_any_tps_it_says_so_and_gives_the_rest(short):
    result = receive(short)
    assert (result.tps, result.guard, result.modulation) == (None, "1/16", "qpsk")
    assert result.evm_db == pytest.approx(-20, abs=1)
    assert "no TPS was read" in result.warnings[-1]


@pytest.mark.parametrize("engine", ENGINES)
def test_dropped_samples_and_gaps_are_lost_locks(air, short, engine):
    noise = 0.05 * complex_noise(np.random.default_rng(0), (40 * LENGTH,))
    result = receive(np.concatenate([short, short[999:], noise, air, noise]), engine=engine)
    assert (len(result.intervals), result.locks_lost, result.tps) == (3, 3, TPS)
    assert result.weighted_evm_db < -15


@pytest.mark.parametrize(("mhz", "up", "down", "centre"), [(8, 2, 1, 4.1e6), (7, 5, 4, 0)])
def test_a_channel_of_any_width_is_found_in_a_wider_recording(short, mhz, up, down, centre):
    rate = DVBT_RATE * mhz / 8 * up / down
    wide = shift_carrier(resample_poly(short, up, down, window=("kaiser", 9)), centre, rate)
    result = receive(add_noise(np.random.default_rng(0), wide, 30), rate=rate)
    assert (result.channel_mhz, result.guard) == (mhz, "1/16")
    assert result.cfo_hz == pytest.approx(centre + 19_500 * mhz / 8, abs=20)
    assert result.intervals[0].end > 0.85 * len(wide)


def test_a_stated_guard_is_kept_in_a_preset_a_link_or_a_file(short, tmp_path):
    link = load_link("dvbt:guard=1/16")
    for stated in ("dvbt:guard=1/16", link, save_link(link, tmp_path / "tv.toml")):
        assert receive(short, stated).guard == "1/16"
    for wrong in ("dvbt:mode=8k", "dvbt:mode=2k,guard=1/8"):
        result = receive(short, wrong)
        assert not result.symbols
        assert "2k with a guard of 1/16, which the link rules out" in result.diagnosis[-1]


def test_an_inverted_spectrum_is_diagnosed(short):
    result = receive(short.conj())
    assert (result.symbols, result.cfo_hz, result.tps) == (0, None, None)
    assert "--swap-iq" in result.diagnosis[-1]
    assert rx(open_capture(LEVEL * short.conj(), swap_iq=True), link="dvbt").symbols


def test_the_offset_that_a_diagnosis_names_gives_lock(short):
    far = shift_carrier(short, 400e3, DVBT_RATE)
    offset = float(receive(far).diagnosis[-1].partition("--offset ")[2].partition(",")[0])
    assert offset + receive(far, offset=offset).cfo_hz == pytest.approx(419_500, abs=20)


@pytest.mark.parametrize("level", [0, 1])
def test_nothing_is_found_in_silence_or_noise(level):
    result = receive(level * complex_noise(np.random.default_rng(0), (200_000,)))
    assert (result.symbols, result.mode, result.evm_db) == (0, None, None)
    assert result.diagnosis[0] == "No DVB-T signal was found in 200000 samples."


def test_a_short_or_narrow_recording_is_diagnosed(short):
    assert "record for longer" in receive(short[:9000]).diagnosis[-1]
    narrow = receive(resample_poly(short, 7, 32), rate=2e6)
    assert "must hold the whole channel" in narrow.diagnosis[-1]


@pytest.mark.slow
def test_the_rtl_gives_what_the_fixed_model_gives(air):
    fixed, rtl = (receive(air, engine=engine) for engine in ("fixed", "rtl"))
    assert rtl.tps == TPS
    assert replace(rtl, engine="fixed", hardware=None) == fixed


@pytest.mark.parametrize("flag", ["pcap", "data", "output"])
def test_files_of_packets_are_refused(short, flag, tmp_path):
    with pytest.raises(InputError, match=f"leave out --{flag}"):
        receive(short, **{flag: tmp_path / "out"})
    assert not list(tmp_path.iterdir())


def test_two_antennas_are_refused(short):
    with pytest.raises(InputError, match="--channel"):
        receive(np.stack([short, short]), antennas=2)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_pipe_gives_rows_as_it_goes_in_flat_memory(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "OPENING", 1 << 18)
    monkeypatch.setattr(following, "_INTERVAL_SECONDS", 136 * LENGTH / DVBT_RATE)
    superframe, held = codes(add_noise(np.random.default_rng(0), generated(TPS, 272), 25)), []
    with fifo(tmp_path, [superframe] * 3, "tv.cs16") as pipe:
        tracemalloc.start()
        try:
            result = rx(
                pipe,
                link="dvbt",
                engine=engine,
                each=lambda row: held.append(tracemalloc.get_traced_memory()[0]),
            )
        finally:
            tracemalloc.stop()
    assert (len(held), result.locks_lost, result.tps) == (6, 0, TPS)
    assert held[4] - held[0] < len(superframe)
