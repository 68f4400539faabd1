"""Blender's importers and exporters, and what each of them needs put right."""
