"""The names that a release offered still work, those of the private packages in its manual too."""

import pkgutil
import re

import pytest

from tests.promises.release import RELEASES, members
from tests.test_public_surface import call, losses

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@each_release
def test_every_name_is_where_it_was_and_takes_the_arguments_that_it_did(release):
    then, now = {}, {}
    for line in (release / "names.txt").read_text().splitlines():
        name, _, words = line.partition(" | ")
        then[name] = words.split()
        try:
            thing = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue
        now[name] = call(thing) if words else []
    assert not losses(then, now), "users rely on these, so bring them back"


@each_release
def test_no_class_or_scenario_has_lost_a_member(release):
    lines = (line.split(" | ") for line in (release / "members.txt").read_text().splitlines())
    then = {thing: names.split() for thing, names in lines}
    assert then
    assert not losses(then, members()), "users rely on these, so bring them back"


@each_release
def test_the_manuals_code_runs(release):
    blocks = re.findall(r"```python\n(.*?)```", (release / "manual.md").read_text(), re.S)
    assert blocks
    exec("".join(blocks), {"__name__": __name__})
