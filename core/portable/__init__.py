"""Recipes that suit any clip: bones by role, times by event, and lengths by the body's own size."""
