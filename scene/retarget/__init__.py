"""Retargets a clip onto a rig, and keeps the record from which that can be done again."""
