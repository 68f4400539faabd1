"""The analysis that version 1 stacks were made with. Its results must never change, faults included.

It is the only record of which handles, flights and footplants such a stack refers to. Start at clip.py.

Contact detection has not changed since, so it is still imported from `core.analysis`, by clip.py alone. Before it
changes, copy it here and point those imports at the copies. `tests/scene/test_upgrade.py` compares this analysis, and
what edits detect as they run on it, with the release's own figures.
"""
