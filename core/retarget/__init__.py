"""Puts a motion on another character, after Gleicher, *Retargetting Motion to New Characters*, 1998.

`retargeting.py` runs the steps. The first guess copies the pose: channel by channel between rigs of one kind
(matching_skeleton.py), and otherwise through a neutral pose that both bodies can take (bone_match.py, neutral_pose.py,
rotation_transfer.py). The rest restore the source's constraints on the new body: its footplants and the floor
(footing.py, adapted_foot.py), and what its hands touch (touches.py).

The other files fit a result to the controls of a control rig, and give such a rig a plain hierarchy.
"""
