"""The constraints edit, and what it can ask for. Each constraint turns its parameters into a solver goal."""
