"""`Motion`, and what it carries: the character, the contacts, the timing and the root's trajectory."""
