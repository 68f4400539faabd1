"""Putting feet where they belong in closed form, for the path edit and Foot Lock. Lengths are in leg lengths."""
