"""Size limits, well above real use, which refuse a file before it can exhaust memory; and parameter ranges."""

from typing import NamedTuple

from .errors import SculptError

MAX_FRAMES = 100_000
MAX_RESULT_FRAMES = 300_000
MAX_BONES = 5_000
MAX_BONE_FRAMES = 20_000_000  # bones times frames
MAX_BVH_MEGABYTES = 1_000
MAX_RECIPE_MEGABYTES = 10
MAX_RECIPE_DEPTH = 32
MAX_RECIPE_EDITS = 500
MAX_BOXES = 500


class ParameterRange(NamedTuple):
    least: float
    most: float
    unit: str


# Edits and operators share these ranges. They live here because operators are declared before any edit is loaded.
FALLOFF_RANGE = ParameterRange(0.05, 60, "seconds")
KNOT_SPACING_RANGE = ParameterRange(0.03, 10, "seconds")
FLIGHT_HEIGHT_RANGE = ParameterRange(0.05, 20, "times")


def require_within_limits(subject: str, frames: int, bones: int) -> None:
    """Refuse a clip with too many bones or frames. `subject` names the clip at the start of the message."""
    if bones > MAX_BONES:
        raise SculptError(f"{subject} has more than the limit of {MAX_BONES:,} bones. Remove those it does not need.")
    max_frames = min(MAX_FRAMES, MAX_BONE_FRAMES // max(bones, 1))
    if frames > max_frames:
        limit = f"the limit{f' for {bones:,} bones' if max_frames < MAX_FRAMES else ''} is {max_frames:,}"
        raise SculptError(f"{subject} has {frames:,} frames, and {limit}. Cut it into shorter clips.")
