"""A mannequin and its walk, a lamp and a particle, generated so that the demos need no files."""
