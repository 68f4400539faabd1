"""A rig that is being sculpted: its cached edits, kept in step with the scene."""
