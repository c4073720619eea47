helmtree: 1
name: Debris cell
description: A manipulator sands a part, and two robots fetch the five pieces that fall. One of them slips.

params:
  mode: bounded                  # try: --set mode=boundless

world:
  bounds: [[0, 0], [5, 5]]
  obstacles:
    - {name: table, polygon: [[1.9, 2.6], [3.1, 2.6], [3.1, 3.3], [1.9, 3.3]], height: 0.4 m}
    - {name: bin, at: [4.6, 0.4], radius: 0.2 m, height: 0.3 m}
  places:
    bin: [4.6, 0.4]
  areas:
    part: [[2.25, 2.9], [2.75, 2.9], [2.75, 3.15], [2.25, 3.15]]

vehicles:
  sander:
    model: manipulator
    reach: 0.9 m
    driver: serial
    link: /dev/ttyUSB0
    start: {at: [2.5, 3.6], heading: S}
  r1:
    model: omni-robot
    reach: 0.7 m                 # the arm passes over anything below arm_height, 0.6 m
    driver: serial
    link: /dev/ttyUSB1
    start: {at: [0.55, 0.55], heading: N}
  r2:
    model: omni-robot
    reach: 0.7 m
    driver: serial
    link: /dev/ttyUSB2
    start: {at: [1.6, 0.55], heading: N}

sensors:
  cameras:
    driver: depth-cameras
    link: clouds                 # a folder, in which sw.pcd and the others are replaced twice a second
    cameras:
      sw: {at: [0, 0], height: 2 m, heading: NE}
      se: {at: [5, 0], height: 2 m, heading: NW}
      ne: {at: [5, 5], height: 2 m, heading: SW}
      nw: {at: [0, 5], height: 2 m, heading: SE}

include: cell

failsafes:
  - name: a position outside the cell   # it must be false, so do not drive back by it
    when: r1.outside_fence or r2.outside_fence
    then: end

tree:
  use:
    subtree: cell_cycle
    manipulator: sander
    robots: [r1, r2]
    part: part
    height: 0.45 m
    bin: bin
    mode: $mode

sim:
  cell:
    fixtures:
      - {name: the part, polygon: part, height: 0.45 m}
    debris:
      - {at: [2.55, 2.7], falls: 18 s}                             # beside the tool
      - {at: [0.8, 3.4], falls: 19 s}
      - {at: [2.05, 2.72], falls: 20 s, slips_to: [2.02, 3.1]}
      - {at: [4.2, 2.4], falls: 40 s}
      - {at: [3.0, 2.95], falls: 76 s}
