"""Many dry runs of one mission, under faults and weather."""
