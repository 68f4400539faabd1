"""Finds the anatomy, contacts, flights and loop of a clip that has no markup. Start at `analyse` in clip.py."""
