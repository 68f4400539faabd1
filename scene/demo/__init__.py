"""The demo mannequin and lamp, built as Blender objects."""
