"""What the operators and the API do to a session: drags, pose keys, recipes and reports."""
