"""BVH files: what Blender's importer does not check, and what its exporter does not keep."""
