"""The node base classes, the expression language, and every node."""
