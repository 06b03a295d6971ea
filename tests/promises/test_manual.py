"""What a released manual showed of the private packages still works, whatever today's shows."""

import pkgutil
import re

import pytest

from tests.promises.release import RELEASES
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
def test_the_code_runs(release):
    blocks = re.findall(r"```python\n(.*?)```", (release / "manual.md").read_text(), re.S)
    assert blocks
    exec("".join(blocks), {"__name__": __name__})
