"""Path editing, after Lockwood and Singh, "Biomechanically-Inspired Motion Path Editing", 2011.

3       the motion path: root_path.py
3.1     handle detection: handles.py, with source_frames.py for pinned handles
3.2     ARAP deformation (scale-free stage, scale adjustment, automatic scale factor): arap.py
3.3     pose transformation: pose_transfer.py, with trunk.py, foot_placement.py and foot_heights.py
3.4     the Froude law: timing_laws.py
4.1     vertical motion as a shear: vertical.py
4.2     ballistic motion: its height in vertical.py, its timewarp in timing_laws.py
4.3     turns: the overall path in overall_path.py, the one-third power law in timing_laws.py

Lengths are in leg lengths. A horizontal position is a complex number x + iy, so that a product rotates and scales it.
An edge joins one frame's position to the next. A segment is the run of edges between two handles.
"""
