"""Function boxes (Witkin and Kass, section 4): constraints and objectives that are wired together as plain data."""
