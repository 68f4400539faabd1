"""The panels of the Motion Sculpt tab, in order."""

from . import clip, edit, footplants, stack

CLASSES = (*stack.CLASSES, *edit.CLASSES, footplants.MOTION_SCULPT_PT_footplants, clip.MOTION_SCULPT_PT_clip)
