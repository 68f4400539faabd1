"""Gleicher, Motion Editing with Spacetime Constraints, 1997.

The edited motion is the source plus a smooth displacement (`spline`) of some joints
(`freedoms`). `sqp` finds the smallest displacement (`objective`) that meets the `constraints`.
Lengths here are in leg lengths, angles in radians and times in frames, unless they are named as seconds.
"""
