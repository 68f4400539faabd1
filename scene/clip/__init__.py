"""A rig and an action together, read as a `Motion`. For a control rig, also the way back."""
