"""Several robots in one place: roadmaps, reservations in space and time, and who does what."""
