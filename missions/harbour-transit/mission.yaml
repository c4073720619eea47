helmtree: 1
name: Harbour transit
description: Out from between the pontoons, round three sampling stations, and home.

params:
  cruise: 4 kn                   # try: --set cruise=2kn
  harbour_speed: 2.5 kn

world:
  chart: skerry-haven.geojson    # an invented harbour; not for navigation
  places:
    basin: 57.50110 N, 11.50220 W
    fairway: 57.49985 N, 11.49790 W
    cove: 57.49970 N, 11.49530 W
    offing: 57.50030 N, 11.49400 W
    north_bay: 57.50140 N, 11.49700 W

vehicles:
  odin:
    model: twin-boat
    start: {at: basin, heading: 090}

subtrees:
  sample:
    args: {station: , time: 20 s}
    do:
      - retry:
          times: 2
          do: {go_to: {at: $station, speed: $cruise, clearance: 5 m}}
      - hold: $time
      - log: Sampled $station with ${odin.battery} left

failsafes:
  - name: low battery            # try: --fault battery_drop@4min=80%
    when: odin.battery < 25 %
    do: {go_to: basin}
    then: end

tree:
  sequence:
    - require: odin.battery > 60 %
    - arm
    - go_to: {name: leave harbour, at: fairway, speed: $harbour_speed, clearance: 4 m}
    - for_each:
        in: [cove, offing, north_bay]
        as: station
        do: {use: {subtree: sample, station: $station}}
    - go_to: {at: fairway, speed: $cruise, clearance: 5 m}
    - go_to: {name: come home, at: basin, speed: $harbour_speed, clearance: 4 m}
    - log: Home

sim:
  wind: {speed: 4 m/s, from: 250 deg}
  current: {speed: 0.15 m/s, to: 20 deg}
