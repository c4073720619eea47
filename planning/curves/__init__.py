"""Lines that a vehicle can steer: rounded corners, and links between poses."""
