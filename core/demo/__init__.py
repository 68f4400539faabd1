"""A mannequin and its walk, a lamp and a particle, made by code so that the demos need no files."""
