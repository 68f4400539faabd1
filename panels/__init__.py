"""The Motion Sculpt tab of the 3D viewport's sidebar."""

from . import clip, edit, stack

CLASSES = (*stack.CLASSES, *edit.CLASSES, clip.MOTION_SCULPT_PT_clip)
