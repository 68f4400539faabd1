"""Footskate cleanup: putting feet where they belong. Lengths are in leg lengths."""
