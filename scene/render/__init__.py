"""Pictures rendered with no window."""
