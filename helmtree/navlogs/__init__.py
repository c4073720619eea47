"""Recorded navigation data, from tables, telemetry logs and ROS bags, as the contact detectors take it."""
