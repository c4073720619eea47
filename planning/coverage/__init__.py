"""Cover an area with a tool or a sensor: the fills of drawings, and surveys."""
