"""Footskate cleanup: putting the feet where they belong. Lengths are in leg lengths unless stated.

An edit states where each foot belongs as a `FootTarget`, and what may give way as a `Freedom`. `plant_feet` does the
rest. Its draft is closed-form. Its exact solve is reach_sharing.py, on the reduced model of legs.py and knee_model.py.

The targets of most edits come from foot_targets.py. Foot Lock, which removes the slide that a clip came with, makes
its own in firmness.py, pinned_foot.py and ground_levels.py. A Pull holds the feet to their targets within its
spacetime solve (solver/foot_targets.py), since it moves the rest of the body to suit them.
"""
