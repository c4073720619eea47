helmtree: 1
name: Fleet crossing
description: Three robots change rooms through one doorway, cross in the open, and go home.

world:
  bounds: [[0, 0], [9, 5]]
  obstacles:
    - {name: wall, polygon: [[4.4, 0], [4.6, 0], [4.6, 1.95], [4.4, 1.95]]}
    - {name: wall, polygon: [[4.4, 3.05], [4.6, 3.05], [4.6, 5], [4.4, 5]]}
    - {name: pillar, at: [2.2, 3.6], radius: 0.25 m}
  places:
    west: [1, 2.5]
    east: [8, 2.5]
    north: [6.8, 4.2]
    south: [6.8, 0.8]

vehicles:
  r1: {model: omni-robot, driver: serial, link: /dev/ttyUSB0, start: {at: west, heading: E}}
  r2: {model: omni-robot, driver: serial, link: /dev/ttyUSB1, start: {at: east, heading: W}}
  r3: {model: diff-robot, driver: serial, link: /dev/ttyUSB2, start: {at: north, heading: S}}

failsafes:
  - name: a position outside the rooms   # it must be false, so do not drive back by it
    when: r1.outside_fence or r2.outside_fence or r3.outside_fence
    then: end

tree:
  - for_each: {in: [r1, r2, r3], as: robot, do: {arm: $robot}}
  - require:
      condition: distance(r1, west) < 10 cm and distance(r2, east) < 10 cm and distance(r3, north) < 10 cm
      message: a robot is not on its mark, or its position is wrong
  - move_all: {name: swap through the doorway, to: {r1: east, r2: west, r3: south}}   # try: --fault link_loss:r1@6s+20s
  - move_all: {name: go home, to: {r1: west, r2: east, r3: north}}
  - for_each: {in: [r1, r2, r3], as: robot, do: {disarm: $robot}}
