"""The Motion Sculpt tab of the 3D viewport's sidebar."""

from . import clip, edit, footplants, stack

CLASSES = (*stack.CLASSES, *edit.CLASSES, footplants.MOTION_SCULPT_PT_footplants, clip.MOTION_SCULPT_PT_clip)
