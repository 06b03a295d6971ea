"""A core has one file or folder name in `config`, `fixed`, `floating` and `hdl`."""

from importlib.util import find_spec

import pytest

from ofdmsync.catalog import entries


def place(form, tree):
    """The family and the file or folder, such as `cfo.moose`, in which `tree` defines `form`."""
    assert form.__module__.startswith(f"{tree}.")
    return ".".join(form.__module__.removeprefix(f"{tree}.").split(".")[:2])


@pytest.mark.parametrize("entry", entries().values(), ids=list(entries()))
def test_a_core_has_one_name_in_every_tree(entry):
    name = place(type(entry.reference), "ofdmsync_golden.config")
    assert place(entry.model, "ofdmsync_golden.fixed") == name
    assert place(entry.rtl, "ofdmsync_hdl") == name
    assert find_spec(f"ofdmsync_golden.floating.{name}")
