"""Sizes that are well above real use. Past them a file is refused, before it can exhaust the memory."""

from typing import NamedTuple

from .errors import SculptError

MOST_FRAMES = 100_000
MOST_RESULT_FRAMES = 300_000
MOST_BONES = 5_000
MOST_BONE_FRAMES = 20_000_000
MOST_BVH_MEGABYTES = 1_000
MOST_RECIPE_MEGABYTES = 10
MOST_RECIPE_DEPTH = 32
MOST_RECIPE_EDITS = 500
MOST_BOXES = 500


class Range(NamedTuple):
    least: float
    most: float
    unit: str


# Those of parameters that operators have too. They are here since operators are declared before any edit is loaded.
FALLOFF, KNOT_SPACING, HEIGHT = Range(0.05, 60, "seconds"), Range(0.03, 10, "seconds"), Range(0.05, 20, "times")


def require_within_limits(subject: str, frames: int, bones: int) -> None:
    """`subject` names the clip, and opens the message."""
    if bones > MOST_BONES:
        raise SculptError(f"{subject} has more than the limit of {MOST_BONES:,} bones. Remove those it does not need.")
    most = min(MOST_FRAMES, MOST_BONE_FRAMES // max(bones, 1))
    if frames > most:
        limit = f"the limit{f' for {bones:,} bones' if most < MOST_FRAMES else ''} is {most:,}"
        raise SculptError(f"{subject} has {frames:,} frames, and {limit}. Cut it into shorter clips.")
