"""Travel over the ground: adding it to an in-place clip, moving it between hips and root bone, and closing loops."""
