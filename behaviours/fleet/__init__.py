"""What the nodes for fleets and working cells share."""
