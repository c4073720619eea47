"""Measurements of speed, memory and quality. `python -m benchmarks [NAME...]` runs them."""
