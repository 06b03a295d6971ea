from dataclasses import replace

from ofdmsync import catalog, designs, load_link
from ofdmsync.catalog.entry import Entry

MOOSE = catalog.find("cfo-moose")


def test_a_design_is_elaborated_once_for_each_config_and_source(tmp_path, monkeypatch):
    monkeypatch.setenv("OFDMSYNC_CACHE", str(tmp_path))
    configs = [MOOSE.small, replace(MOOSE.small, link=load_link("wifi"))]
    fresh, made = {config: MOOSE.design(config) for config in configs}, []
    monkeypatch.setattr(Entry, "design", lambda _, config: made.append(config) or fresh[config])
    for config in configs * 2:
        assert designs.cached_design(MOOSE, config) == fresh[config]
    assert made == configs
    monkeypatch.setattr(designs, "_SOURCES", ["after an edit"])
    designs.cached_design(MOOSE, configs[0])
    assert made == [*configs, configs[0]]
