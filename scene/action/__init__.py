"""Reading and writing the F-curves of an action."""
