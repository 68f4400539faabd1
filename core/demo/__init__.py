"""A mannequin and its walk, made by code so that the demo needs no files."""
