"""Pen plotters that run GRBL 1.1."""

PROVIDES = {"vehicle": {"grbl": "drivers.grbl.driver:GrblDriver"}}
