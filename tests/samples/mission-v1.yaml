helmtree: 1
name: Format version 1
description: Every section and plain node. Later releases must run it unchanged.
rate: 10 Hz
params:
  cruise: 3 kn
  stops: [north, east]
world:
  origin: 43.7348 N, 7.4277 E
  bounds: [{x: -80, y: -80}, {x: 80, y: 80}]
  tide: 0.5 m
  obstacles:
    - polygon: [{x: 15, y: 15}, {x: 25, y: 15}, {x: 25, y: 25}]
      height: 2 m
    - at: {x: -30, y: 0}
      radius: 3 m
  fence: [{x: -70, y: -70}, {x: 70, y: -70}, {x: 70, y: 70}, {x: -70, y: 70}]
  places:
    home: {lat: 43.7348, lon: 7.4277}
    north: 43°44'06.5"N 7°25'39.7"E
    east: {x: 40, y: 0}
  areas:
    pool: {at: home, radius: 10 m}
vehicles:
  odin:
    model: twin-boat
    length: 2 m
    beam: 1.1 m
    start:
      at: home
      heading: 045
      battery: 90 %
subtrees:
  visit:
    args: {place: , stay: 2 s}
    do:
      - go_to:
          at: $place
          speed: $cruise
      - hold: $stay
failsafes:
  - when: odin.battery < 25 %
    for: 2 s
    do: {go_to: home}
    then: end
  - when: time > 20 s
    name: breather
    do: {wait: 1 s}
    then: resume
tree:
  sequence:
    - confirm: Ready?
    - arm
    - set: {visits: 0}
    - for_each:
        in: $stops
        as: stop
        do:
          - use:
              subtree: visit
              place: $stop
          - set:
              visits: $visits + 1
    - plan_route:
        to: home
        store: back
    - ensure:
        do:
          timeout:
            after: 5 min
            do:
              guard:
                while: odin.battery > 10 %
                do: {follow: $back}
                else: {fail: flat}
        finally: {log: $visits visits}
    - parallel:
        - race: [wait: 1 s, wait_until: false]
        - retry: {times: 2, do: {invert: fail}}
        - repeat: {times: 2, do: {optional: fail}}
    - if:
        condition: inside(odin, pool)
        then: {fallback: [fail, require: $visits == 2]}
        else: fail
    - disarm
sim:
  wind:
    speed: 3 m/s
    from: 250 deg
  current: {speed: 0.1 m/s, to: 90 deg}
  latency: 100 ms
  noise: {position: 10 cm}
  faults:
    - kind: link_loss
      at: 30 s
      for: 5 s
      vehicle: odin
