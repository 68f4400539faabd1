"""The Pull edit (`edit.py`) and its constraint types. Each constraint converts its parameters to a solver goal."""
