"""The constraints f(x) = c of equation 1, one kind a file."""
