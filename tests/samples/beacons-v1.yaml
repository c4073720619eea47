# Poles in the field's frame: metres east and north.
helmtree-beacons: 1
poles:
  - [0.0, 0.0]
  - [16.0, 0.0]
  - [13.0, 11.0]
  - [-2.0, 17.0]
robot: {at: [3.000, 2.000], heading: 90.0}
