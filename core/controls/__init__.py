"""Control rigs: edits act on the deforming bones, and the result is put on the animator's controls.

Matrices here are (frames, joints, 4, 4) in armature space, for all of the rig's joints, as Blender
evaluated them. Nothing is assumed about how the rig is built: what a control does is found by moving it.
"""
