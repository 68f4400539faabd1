"""Transfers a motion to a matching skeleton, or to the controls of a control rig."""
