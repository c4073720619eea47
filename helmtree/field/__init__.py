"""A run with a person attending it: live edits, remote control and recovery from a crash."""
