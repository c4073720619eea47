"""The mission file: read it, check it, and describe its tree."""
