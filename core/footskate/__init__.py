"""Footskate cleanup: putting the feet where they belong. Lengths are in leg lengths unless stated.

Feet are planted in one of two ways:

- plant_feet.py uses the spacetime solver, so the whole body can help. It gives the exact results of EQ,
  waveshape, pose keys, retime, timewarp, blend, join and loop, and of closing a loop that an edit has opened.
- leg_ik.py uses closed-form two-bone IK, and can lower the hips. It serves path edits, Make Physical,
  and drafts of EQ, waveshape, pose keys and a retime of chosen bones (plant_feet_draft.py).

Drafts of blend, join and a whole-body retime leave the feet as they are. The constraints edit uses neither
file, since the feet are terms of its own solve (solver/foot_targets.py).

Foot Lock, which removes the slide that a clip came with, is foot_lock.py. Its steps are firm_contacts.py,
ground_levels.py, pinned_foot.py and reach_sharing.py, which says how far the hips and the feet each give way.
"""
