"""Settings that apply only while Blender's importers and exporters run."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import bpy

from ...core.io.fcurves.keys import SAME_TIME


@contextmanager
def temporary_settings(owner: object, **values: object) -> Iterator[None]:
    before = {name: getattr(owner, name) for name in values}
    try:
        for name, value in values.items():
            setattr(owner, name, value)
        yield
    finally:
        for name, value in reversed(before.items()):
            setattr(owner, name, value)


@contextmanager
def whole_frames() -> Iterator[None]:
    """Exporters round an action's ends down: a first key at 0.99999 would add a frame, and 27.8 lose the last."""
    with ExitStack() as changes:
        for action in (action for action in bpy.data.actions if not action.use_frame_range):
            first, last = action.frame_range[:]
            start, end = math.floor(first + SAME_TIME), math.ceil(last - SAME_TIME)
            if (start, end) != (first, last):
                settings = temporary_settings(action, use_frame_range=True, frame_end=end, frame_start=start)
                changes.enter_context(settings)
        yield
