"""The mathematics of Motion Sculpt. It needs numpy and scipy, and never Blender."""
