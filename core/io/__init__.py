"""Files and keyframe arrays: BVH, glTF, JSON, text encodings and F-curves."""
