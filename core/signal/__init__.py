"""Bruderlin and Williams, Motion Signal Processing, 1995.

Signals are arrays with frames first. Rotations become signals through `angles`, never as raw
quaternion components or Euler angles.
"""
