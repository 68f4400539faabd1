"""The stack of edits as it is stored in a .blend file."""
