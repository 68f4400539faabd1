"""Moving a motion onto another skeleton, or onto the controls of a control rig."""
