import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_golden.config.ports import Field, Port, complex_fields

PORT = Port("x", (*complex_fields(12), Field("flag", 1, signed=False)), takes_settings=True)


def test_fields_are_padded_to_bytes_from_bit_zero_in_either_order():
    words = PORT.words(i=-2, q=0x123, flag=1, last=1, update=1)
    assert AxisPort(PORT, True).integers(words) == [0x3_01_0123_FFFE]
    assert AxisPort(PORT, True, "qi").integers(words) == [0x3_01_FFFE_0123]


@given(st.lists(st.tuples(st.integers(1, 63), st.booleans()), min_size=1, max_size=5))
def test_the_extreme_codes_of_any_field_survive_packing(formats):
    fields = tuple(Field(f"f{n}", *format) for n, format in enumerate(formats))
    port = AxisPort(Port("x", fields), False)
    words = port.port.bursts(**{field.name: [field.low, 0, field.high] for field in fields})
    np.testing.assert_array_equal(port.unpack(port.pack(words)), words)


def test_a_field_converts_to_physical_units_and_saturates():
    field = Field("cfo", 8, point=6)
    assert list(field.code([-3, -0.26, 0.5, 3])) == [-128, -17, 32, 127]
    assert field.value(-96) == -1.5
