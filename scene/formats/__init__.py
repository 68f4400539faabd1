"""Opening and saving clips, through Blender's importers and exporters."""
