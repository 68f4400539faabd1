"""The cycles that F-curves repeat, by their Cycles modifiers."""

from collections import Counter
from collections.abc import Iterable

from bpy.types import FCurve


def is_repeating(fcurve: FCurve) -> bool:
    return len(fcurve.keyframe_points) > 1 and any(item.type == "CYCLES" and not item.mute for item in fcurve.modifiers)


def cycles_over(fcurve: FCurve, first: int, last: int) -> bool:
    """Whether a Cycles modifier repeats the curve every `last - first` frames. Its keys may be offset from those."""
    if not is_repeating(fcurve):
        return False
    start, end = _key_range(fcurve)
    return end > start and (last - first) % (end - start) == 0


def common_cycle(fcurves: Iterable[FCurve]) -> tuple[int, int] | None:
    """If all curves that vary repeat with one period, or a fraction of it, the frames of the commonest whole cycle.

    Animators offset the curves of a cycle from each other, so its keys span more than its period.
    """
    repeating = []
    for fcurve in fcurves:
        if is_repeating(fcurve):
            repeating.append(fcurve)
        elif any(key.co.y != fcurve.keyframe_points[0].co.y for key in fcurve.keyframe_points):
            return None
    counts = Counter(map(_key_range, repeating))
    cycle = max(counts, key=lambda frames: (frames[1] - frames[0], counts[frames], -frames[0]), default=None)
    return cycle if cycle and all(cycles_over(fcurve, *cycle) for fcurve in repeating) else None


def _key_range(fcurve: FCurve) -> tuple[int, int]:
    start, end = fcurve.range()[:]
    return round(start), round(start) + round(end - start)
