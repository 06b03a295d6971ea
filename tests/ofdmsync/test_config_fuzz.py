"""A damaged config file gives one short InputError, or a config that works and can be saved."""

import random
import tomllib

import pytest
import tomli_w

import ofdmsync
from ofdmsync import InputError, catalog
from ofdmsync.configs import config_text
from ofdmsync.files import MAX_TOML_BYTES, MAX_TOML_DEPTH
from tests.captures.test_fuzz import damage
from tests.test_links import ODD_VALUES

pytestmark = pytest.mark.filterwarnings("error")

VALUES = [*ODD_VALUES, 3, 16, 64, 1000, 1e-9, "wifi", "gnuradio", "\0", "a" * 5000, "auto"]


def damaged(rng, text):
    if rng.random() < 0.25:
        return damage(rng, text)
    table = tomllib.loads(text)
    for key in rng.choices(list(table), k=rng.randint(1, 2)):
        near = isinstance(table[key], int | float) and rng.random() < 0.4
        table[key] = table[key] + rng.randint(-4, 4) if near else rng.choice(VALUES)
    return tomli_w.dumps(table).encode()


@pytest.mark.parametrize("trials", [25, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize("entry", catalog.entries().values(), ids=lambda entry: entry.name)
def test_damaged_configs(entry, trials, tmp_path):
    rng, path, refused = random.Random(entry.name), tmp_path / "config.toml", 0
    for _ in range(trials):
        path.write_bytes(damaged(rng, config_text(entry.name, entry.small)))
        try:
            config = ofdmsync.load_config(path)
        except InputError as error:
            assert len(str(error)) < 1000
            refused += 1
            continue
        assert config.timing.clocks_per_sample >= 1
        assert all(port.fields for port in config.inputs + config.outputs)
        assert ofdmsync.load_config(ofdmsync.save_config(config, path)) == config
    assert refused


def test_the_stated_limits_are_exact(tmp_path):
    def load(text):
        (tmp_path / "config.toml").write_text(text)
        return ofdmsync.load_config(tmp_path / "config.toml")

    head = 'core = "nco"\n#'
    assert load(head.ljust(MAX_TOML_BYTES)) == catalog.find("nco").reference
    with pytest.raises(InputError, match="over 4 MiB"):
        load(head.ljust(MAX_TOML_BYTES + 1))
    for depth, said in ((MAX_TOML_DEPTH, "whole number"), (MAX_TOML_DEPTH + 1, "16 levels")):
        with pytest.raises(InputError, match=said):
            load(f"{head}\ninput_bits = {'[' * (depth - 1)}{']' * (depth - 1)}")


@pytest.mark.parametrize("core", ["ofdm-rx", "wifi-rx"])
def test_a_receiver_is_refused_at_once_for_a_fault_in_one_of_its_stages(core):
    with pytest.raises(InputError, match="nothing to smooth"):
        catalog.find(core).reference.updated({"taps": 1001})
