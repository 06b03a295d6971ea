from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import Parameters, parameter


@dataclass(frozen=True, kw_only=True)
class Example(Parameters):
    bits: int = parameter(16, "", low=8, high=16)
    level: float | None = parameter(None, "", low=0)
    folded: bool = parameter(False, "")
    order: Literal["natural", "bit-reversed"] = parameter("natural", "")
    lanes: Literal[1, 2] = parameter(1, "")
    shifts: tuple[int, ...] = parameter((), "", high=2)


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("bits", "12", 12),
        ("bits", np.int64(9), 9),
        ("level", "2e3", 2000.0),
        ("level", 3, 3.0),
        ("level", "none", None),
        ("folded", "On", True),
        ("folded", "false", False),
        ("lanes", "2", 2),
        ("shifts", "[1, 0,2]", (1, 0, 2)),
        ("shifts", [1], (1,)),
    ],
)
def test_values_are_read_as_their_type(name, given, value):
    found = getattr(Example().updated({name: given}), name)
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("name", "given", "said"),
    [
        ("bits", 17, "bits is 17: it must be at most 16"),
        ("bits", "7", "at least 8"),
        ("bits", 8.5, "a whole number"),
        ("bits", True, "a whole number"),
        ("level", "nan", "a finite number or none"),
        ("folded", "maybe", "true or false"),
        ("order", "random", "one of natural, bit-reversed"),
        ("shifts", "1,3", "at most 2"),
        ("shifts", 1, "a list"),
        ("bitz", 8, "did you mean bits"),
    ],
)
def test_an_impossible_value_is_refused_with_its_cure(name, given, said):
    with pytest.raises(InputError, match=said):
        Example().updated({name: given})
