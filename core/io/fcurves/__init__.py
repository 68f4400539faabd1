"""F-curve keyframe arrays to and from `Channels`."""
