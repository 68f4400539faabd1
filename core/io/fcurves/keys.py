"""The keyframes of one F-curve, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ...math.arrays import Bools, Floats, Ints

# The numbers behind Blender's enums, which are fixed by the .blend format.
CONSTANT, LINEAR, BEZIER = 0, 1, 2
FREE, ALIGNED, AUTO_CLAMPED = 0, 3, 4

SAME_TIME = 0.011  # frames; Blender merges keys that are within 0.01 of each other


@dataclass(frozen=True, eq=False)
class Keys:
    """The fields are named after `bpy.types.Keyframe`. The first three are (keys, 2)."""

    co: Floats
    handle_left: Floats
    handle_right: Floats
    interpolation: Ints
    handle_left_type: Ints
    handle_right_type: Ints
    easing: Ints
    type: Ints
    amplitude: Floats
    back: Floats
    period: Floats

    @classmethod
    def linear(cls, times: Floats, values: Floats) -> "Keys":
        """Keys with linear interpolation, and Blender's defaults otherwise."""
        co = np.stack([times, values], axis=1).astype(np.float32)
        linear, auto, zero = (np.full(len(co), value, np.uint8) for value in (LINEAR, AUTO_CLAMPED, 0))
        amplitude, back, period = (np.full(len(co), value, np.float32) for value in (0.8, 1.70158, 4.1))
        return cls(co, co, co, linear, auto, auto.copy(), zero, zero.copy(), amplitude, back, period)

    def __len__(self) -> int:
        return len(self.co)

    @property
    def times(self) -> Floats:
        return self.co[:, 0]

    @property
    def values(self) -> Floats:
        return self.co[:, 1]

    def arrays(self) -> dict[str, Floats | Ints]:
        return {name: getattr(self, name) for name in FIELDS}

    def shape(self) -> list[Floats | Ints]:
        """The arrays that determine the curve's shape. Automatic handles are left out: Blender recomputes them."""
        shape: list[Floats | Ints] = [self.co, self.interpolation, self.easing]
        starts = np.flatnonzero(self.interpolation[:-1] == BEZIER)
        if len(starts):
            for rows, handles, types in (
                (starts, self.handle_right, self.handle_right_type),
                (starts + 1, self.handle_left, self.handle_left_type),
            ):
                shape += [types[rows], handles[rows[(types[rows] == FREE) | (types[rows] == ALIGNED)]]]
        return shape

    def same_as(self, other: "Keys") -> bool:
        return self is other or all(np.array_equal(getattr(self, name), getattr(other, name)) for name in FIELDS)

    def take(self, rows: Bools | Ints) -> "Keys":
        return Keys(*(getattr(self, name)[rows] for name in FIELDS))

    def find(self, times: Floats) -> Ints:
        """The index of the key at each of `times`, or -1 where there is none."""
        if not len(self):
            return np.full(len(times), -1)
        nearest = np.minimum(np.searchsorted(self.times, times - SAME_TIME), len(self) - 1)
        return np.where(np.abs(self.times[nearest] - times) <= SAME_TIME, nearest, -1)

    @property
    def is_held(self) -> bool:
        """Whether the values are stepped already, or rest between at least a third of the keys."""
        return bool((self.interpolation == CONSTANT).any() or 3 * (np.diff(self.values) == 0).sum() >= len(self))

    def stepped(self) -> "Keys":
        """Constant keys where the value changes, and at both ends."""
        kept = self.take(np.r_[True, np.diff(self.values)[:-1] != 0, True][: len(self)])
        return replace(kept, interpolation=np.full(len(kept), CONSTANT, np.uint8))

    def moved(self, rows: Ints, times: Floats, values: Floats) -> "Keys":
        """A copy in which the keys at `rows` have new times and values. Their handles move with them."""
        co = self.co.copy()
        co[rows, 0], co[rows, 1] = times, values
        shift = co - self.co
        return replace(self, co=co, handle_left=self.handle_left + shift, handle_right=self.handle_right + shift)


FIELDS = tuple(field.name for field in fields(Keys))
NO_KEYS = Keys.linear(np.empty(0), np.empty(0))


def merge(parts: Sequence[Keys]) -> Keys:
    """All the keys, sorted by time."""
    joined = Keys(*(np.concatenate([getattr(part, name) for part in parts]) for name in FIELDS))
    return joined.take(np.argsort(joined.times, kind="stable"))
