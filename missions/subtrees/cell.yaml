# Use these with `include: cell`.
helmtree: 1

subtrees:
  # A manipulator works a part, while robots fetch whatever falls.
  cell_cycle:
    args:
      manipulator:               # its name
      robots:                    # their names, as a list
      part:                      # an area
      height:                    # of the part's face
      bin:                       # a position, or several
      mode: bounded              # or boundless: robots work beside the moving arm
      spacing: 5 cm
      particles: 333
    do:
      - name: idle
        sequence:
          - confirm: Is the cell clean, with nothing touching and nobody in it?
      - name: calibrate
        sequence:
          - calibrate: scene
          - arm: $manipulator
          - calibrate: {sensor: manipulator, vehicle: $manipulator}
          - for_each: {in: $robots, as: robot, do: {arm: $robot}}
      - name: choose the mode
        if:
          condition: $mode == 'boundless'
          then: {confirm: "Robots will work beside the moving arm. Go on?"}
          else: {log: Robots will enter the manipulator's zone only while it is stowed}
      - name: work
        race:
          - sequence:
              - scan: {vehicle: $manipulator, part: $part}
              - machine: {vehicle: $manipulator, part: $part, height: $height, spacing: $spacing}
              - stow: $manipulator
          - clear_debris: {robots: $robots, bin: $bin, mode: $mode, particles: $particles, watch: true}
      - name: clean up
        sequence:
          - clear_debris: {robots: $robots, bin: $bin, mode: $mode, particles: $particles}
          - for_each: {in: $robots, as: robot, do: {disarm: $robot}}
          - disarm: $manipulator

  # Robots clear what already lies in the cameras' area, and park where they began.
  clear_patch:
    args:
      robots:
      bin:
    do:
      - calibrate: {sensor: scene, clean: false}
      - for_each: {in: $robots, as: robot, do: {arm: $robot}}
      - clear_debris: {robots: $robots, bin: $bin}
      - for_each: {in: $robots, as: robot, do: {disarm: $robot}}
