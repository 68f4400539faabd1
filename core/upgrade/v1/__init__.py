"""The analysis that version 1 stacks were made with. Its results must never change, faults included.

It is the only record of which handles, flights and footplants such a stack refers to. Start at clip.py.
They also depend on the heights of the hips and feet, so stack.py runs that version's Foot Lock and added travel too.
`tests/scene/test_upgrade.py` compares it with the release's own figures.
"""
