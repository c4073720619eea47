helmtree: 1
name: Arena rescue
description: An overhead camera reads the arena, and steers a small car to each victim and into the gate.

params:
  mode: in_order                 # try: --set mode=best_time --set bonus=4s
  bonus: 10 s

world:
  bounds: [[0, 0], [1.56, 1.06]] # inside the black border; everything else is found by the camera

vehicles:
  car:
    model: car
    length: 19 cm
    beam: 9 cm
    speed: 0.1 m/s
    max_speed: 0.15 m/s
    turn_radius: 12 cm
    clearance: 3 cm
    tolerance: 2 cm
    position_timeout: 0.5 s
    driver: serial
    link: /dev/ttyUSB0
    position: sensor             # it has none of its own
    start: {at: [0.2, 0.2], heading: E}

sensors:
  overhead:
    driver: camera
    link: 0                      # a device's number, a video, or a folder of pictures
    intrinsics: overhead-lens.yaml
    marker_height: 16 cm

failsafes:
  - name: camera moved           # try: a `knock` under sim: arena: camera
    when: overhead.shift > 0
    do: {calibrate: camera}
    then: resume
  - name: low battery
    when: car.battery < 15 %
    then: end

tree:
  sequence:
    - calibrate: camera
    - detect_arena
    - arm
    - ensure:
        do: {rescue: {mode: $mode, bonus: $bonus}}
        finally: {disarm: {timeout: 10 s}}
    - log: In the gate with victims $rescued

sim:
  arena:                         # what the simulated camera sees, and the mission is not told
    victims: {1: [0.78, 0.2], 2: [1.32, 0.3], 3: [0.86, 0.6], 4: [0.24, 0.62], 5: [0.62, 0.88]}
    gate: [1.32, 1.0]
    obstacles:
      - [[0.44, 0.36], [0.56, 0.33], [0.62, 0.42], [0.54, 0.5], [0.44, 0.47]]
      - [[0.98, 0.32], [1.1, 0.34], [1.02, 0.43]]
      - [[1.24, 0.68], [1.36, 0.62], [1.42, 0.74], [1.3, 0.8]]
      - [[0.98, 0.74], [1.05, 0.71], [1.11, 0.75], [1.1, 0.82], [1.03, 0.85], [0.97, 0.81]]
      - [[0.04, 0.92], [0.16, 0.94], [0.08, 1.03]]
    camera: {at: [0.85, 0.42], height: 2.5 m, turn: 2 deg}
