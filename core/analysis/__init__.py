"""Finds the floor, contacts, flights and loop of a clip that has no markup. Start at `analyse` in clip.py."""
