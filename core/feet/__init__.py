"""Putting feet where they belong in closed form. Lengths are in leg lengths."""
