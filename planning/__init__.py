"""Geometry in, geometry out. No clock, no links and no behaviour tree."""
