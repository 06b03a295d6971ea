import pytest

import ofdmsync
from ofdmsync.configs import choose_config


def test_a_config_survives_saving(servo, tmp_path):
    path = ofdmsync.save_config(servo.small, tmp_path / "servo.toml")
    assert path.read_text().startswith('format_version = 1\ncore = "servo"\n')
    assert ofdmsync.load_config(path) == servo.small


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_hand_written_file_needs_only_what_it_changes(servo, tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes("# 5 µs\r\ninput_bits = 8\r\nloop_delay = 5\r\n".encode(encoding))
    config = choose_config(servo, path, parameters={"loop_delay": "6"})
    assert (config.input_bits, config.loop_delay, config.gain_shift) == (8, 6, 4)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("format_version = 2", "upgrade ofdmsync"),
        ('core = "fft"', "is a config of fft"),
        ("input_bits = ", "not valid TOML"),
        ("input_bit = 8", "did you mean input_bits"),
        ("x = " + "[" * 5000 + "]" * 5000, "levels deep"),
        ("#" * (5 << 20), "over 4 MiB"),
    ],
    ids=lambda value: value[:16],
)
def test_a_bad_file_names_its_fault(servo, tmp_path, text, said):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(ofdmsync.InputError, match=said):
        choose_config(servo, tmp_path / "bad.toml")


def test_a_link_is_refused_by_a_core_without_one(servo):
    with pytest.raises(ofdmsync.InputError, match="has no link"):
        choose_config(servo, link="wifi")
