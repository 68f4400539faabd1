"""Upgrades the edits of a version 1 stack, so that they mean the same moments under today's detection.

Such a stack names a handle or a flight by its index and a footplant by one of its frames, and stores nothing that was
detected. So `v1/` detects it all again as that version did, and edits.py runs the stack on both analyses.
"""
