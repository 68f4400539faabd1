"""Path editing, after Lockwood and Singh, "Biomechanically-Inspired Motion Path Editing", 2011.

Lengths here are in leg lengths. A horizontal place is a complex number, x + iy, so that a product
turns and scales it. An edge is the step from one frame to the next, and a segment is the edges
between two handles.
"""
