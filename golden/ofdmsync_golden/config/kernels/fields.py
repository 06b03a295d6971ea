"""Fields that several kernels have."""

from ofdmsync_golden.config.ports import Field


def tag_fields(bits: int) -> tuple[Field, ...]:
    """The caller's side-band bits, if there are any."""
    return (Field("tag", bits, signed=False, doc="passed on unchanged"),) if bits else ()


def angle_field(bits: int, name: str = "angle", doc: str = "anticlockwise") -> Field:
    """An angle from -1/2 turn up to, but without, 1/2 turn."""
    return Field(name, bits, point=bits, unit="turn", doc=doc)
