"""Finds an armature's `Character` from its names, rest pose, skin and actions. Start at `find_character` in find.py.

docs/character.md describes the method. Lengths here are in world units unless they are said to be fractions.
"""
