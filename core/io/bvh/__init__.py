"""BVH files, with the validation that Blender's importer lacks, and written back in their original layout."""
