"""Simulated boats and robots, behind the same interface as real ones."""
