"""Lockwood and Singh, Biomechanically-Inspired Motion Path Editing, 2011."""
