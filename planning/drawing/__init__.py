"""From shapes to one trajectory: fill, order, steer, connect."""
