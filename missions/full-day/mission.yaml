helmtree: 1
name: Full day
description: A boat surveys the harbour. Meanwhile robots clear a patch of the shore, and the beach robot draws on it.

params:
  spacing: 15 m

world:
  chart: skerry-haven.geojson    # an invented harbour; not for navigation
  origin: 57.50145 N, 11.50070 W # the patch's south-west corner, so that x and y are metres across it
  places:
    berth: 57.50100 N, 11.50034 W
    off_the_berth: 57.50100 N, 11.50015 W
    far_corner: 57.50010 N, 11.49965 W
    bin: {x: 5.5, y: 0.4}
    camp: {x: -2, y: 3.5}
  areas:
    basin: [57.50050 N 11.50060 W, 57.50050 N 11.49965 W, 57.50010 N 11.49965 W, 57.50010 N 11.50060 W]
    patch: [{x: 0, y: 0}, {x: 6, y: 0}, {x: 6, y: 6}, {x: 0, y: 6}]
  obstacles:
    - {name: bin, at: bin, radius: 0.2 m, height: 0.3 m}

vehicles:
  odin:
    model: twin-boat
    driver: mavlink
    link: udpin:127.0.0.1:14550
    start: {at: berth, moored: true}
  r1:
    model: omni-robot
    reach: 0.7 m
    driver: serial
    link: /dev/ttyUSB0
    start: {at: {x: 1.1, y: 0.55}, heading: W}
  r2:
    model: omni-robot
    reach: 0.7 m
    driver: serial
    link: /dev/ttyUSB1
    start: {at: {x: 2.8, y: 0.55}, heading: W}
  rake:
    model: beach-robot
    driver: serial
    link: /dev/ttyUSB2
    position: sensor
    start: {at: camp, heading: E}

sensors:
  laser:
    driver: beacons
    link: /dev/ttyUSB3
    vehicle: rake
    poles: [{x: -3.5, y: -1}, {x: 7.5, y: -1}, {x: 7.5, y: 7.5}, {x: -3.5, y: 7.5}]
  cameras:
    driver: depth-cameras
    link: clouds
    area: patch
    cameras:
      sw: {at: {x: 0, y: 0}, height: 2.4 m, heading: NE}
      se: {at: {x: 6, y: 0}, height: 2.4 m, heading: NW}
      ne: {at: {x: 6, y: 6}, height: 2.4 m, heading: SW}
      nw: {at: {x: 0, y: 6}, height: 2.4 m, heading: SE}

include: [voyage, cell]

subtrees:
  # If the shore party fails, the boat must still come home, and the other way about.
  carry_on:
    args: {work: }
    do:
      fallback:
        - use: $work
        - set: {mishaps: $mishaps + 1}

  afloat:
    use: {subtree: voyage, vehicle: odin, berth: berth, area: basin, spacing: $spacing}

  ashore:
    - use: {subtree: clear_patch, robots: [r1, r2], bin: bin}
    - arm: rake
    - draw: {vehicle: rake, drawing: fish.svg, size: 5.6x4.4m, centre: {x: 3, y: 3.7}, finish: camp}
    - go_to: {vehicle: rake, at: camp}
    - disarm: rake

failsafes:
  - name: boat's battery low
    when: odin.battery < 25 %
    do: {use: {subtree: come_home, vehicle: odin, berth: berth}}
    then: end

tree:
  sequence:
    - name: calibrate and plan
      sequence:
        - set: {mishaps: 0}
        - calibrate: {sensor: beacons, vehicle: rake}
        - plan_route: {vehicle: odin, from: far_corner, to: off_the_berth, store: way_home}
        - require: {condition: $way_home.length < 500 m, message: The battery's reserve is for 500 m}
    - parallel:
        - use: {subtree: carry_on, work: afloat, name: afloat}
        - use: {subtree: carry_on, work: ashore, name: ashore}
    - require: {condition: $mishaps == 0, message: Part of the day's work was not done}

sim:
  wind: {speed: 4 m/s, from: 200 deg}
  current: {speed: 0.05 m/s, to: 160 deg}
  cell:
    debris:
      - {at: {x: 1.5, y: 4.5}}
      - {at: {x: 4.2, y: 3.4}}
      - {at: {x: 3.0, y: 5.0}}
