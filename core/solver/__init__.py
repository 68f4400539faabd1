"""Gleicher, Motion Editing with Spacetime Constraints, 1997.

The edited motion is the source plus a smooth `displacement` (section 4.1) of the `free_joints`. `sqp` (section 5)
finds the one with the smallest `objective` (section 4.3) that meets the `constraints` (section 4.2), and `cleanup`
removes the error that remains. Start at `spacetime`, which makes a `window` for each group of goals.

Lengths here are in leg lengths, angles in radians and times in frames, unless they are named as seconds.
"""
