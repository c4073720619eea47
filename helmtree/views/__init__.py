"""Views of a journal or a mission: the terminal, pictures and the report."""
