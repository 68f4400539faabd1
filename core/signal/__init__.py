"""Bruderlin and Williams, "Motion Signal Processing", 1995.

2.1     multiresolution filtering: laplacian_pyramid.py; squash_and_stretch.py poses bones on filtered positions
3.1     multitarget interpolation: blend.py; splicing.py interpolates band by band across a cut
3.2     dynamic timewarping (DTW): timewarp.py, with the correspondence in dtw.py and its costs in features.py
4.1     waveshaping: waveshape.py
5       displacement mapping: displacement_map.py

A signal is an array whose first axis is frames. Rotations become signals through rotation_signals.py, never as raw
quaternion components or Euler angles.
"""
