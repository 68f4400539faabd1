"""How a body gets about on the ground: loops, cycles in place, and root motion."""
