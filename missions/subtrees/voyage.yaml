# A boat's day, from berth to berth. Take it with `include: [voyage]`.
helmtree: 1

subtrees:
  cast_off:
    description: Calibrate the gyro while the boat is still, then arm and leave the berth.
    do:
      - calibrate: {sensor: gyro}
      - arm
      - depart

  come_home:
    description: Dock, and switch the motors off only once the boat lies at the pier.
    args: {berth: }
    do:
      - dock: {at: $berth}
      - disarm

  voyage:
    description: Cast off, survey an area, and come home even if the survey fails.
    args: {berth: , area: , spacing: 10 m}
    do:
      - use: cast_off
      - fallback:
          - survey: {area: $area, spacing: $spacing}
          - sequence:
              name: give up
              do:
                - use: {subtree: come_home, berth: $berth}
                - fail: The survey failed, so the boat came home
      - use: {subtree: come_home, berth: $berth}
