"""An armature object as a `Skeleton`, and as Blender poses it."""
