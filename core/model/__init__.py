"""`Motion`, and what it carries: the anatomy, the contacts, the timing and the root's trajectory."""
