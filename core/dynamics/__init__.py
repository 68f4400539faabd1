"""Physical spacetime optimisation, after Witkin and Kass, *Spacetime Constraints*, 1988.

Inside a problem, the unit of mass is the whole body's, that of length is its size, and gravity is 1.
So forces are in body weights, and no rig is better conditioned than another.
"""
