# Written by `helmtree edit`. Points and lengths are in the drawing's own units, y down.
helmtree-edits: 1
start: {shape: line-2644421fa5, at: [0.0, 0.0]}
links:
  - from: {shape: line-2644421fa5, at: [40.0, 0.0]}
    to: {shape: line-28a886293b, at: [60.0, 10.0]}
    leave: 4.0
    arrive: 4.0
    through:
      - {at: [50.0, 5.0], handle: [3.0, 3.0]}
fills:
  - {shape: fill-d5d71f9b2d, pattern: back-and-forth, angle: 90.0, cell: [15.0, 40.0]}
cuts:
  - {shape: fill-d5d71f9b2d, from: [0.0, 60.0], to: [30.0, 60.0]}
labels:
  line-2644421fa5: top
  line-28a886293b: right
  fill-d5d71f9b2d: ell
