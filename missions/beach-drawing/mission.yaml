helmtree: 1
name: Beach drawing
description: Survey the poles, rake a sloop into the sand, and leave the field.

params:
  picture: sloop.svg             # `helmtree edit sloop.svg --mission mission.yaml` touches up its paths
  size: 12x12m
  fill: spiral                   # try: --set fill=back-and-forth

world:
  bounds: [[-3, -3], [18, 18]]
  places:
    camp: [-1.5, 3]
  obstacles:
    - {name: pole 1, at: [-1, -1], radius: 5 cm}
    - {name: pole 2, at: [16, -1], radius: 5 cm}
    - {name: pole 3, at: [16, 13.5], radius: 5 cm}
    - {name: pole 4, at: [-1, 16], radius: 5 cm}

vehicles:
  rake:
    model: beach-robot
    driver: serial
    link: /dev/ttyUSB0
    position: sensor             # the laser gives it
    start: {at: camp, heading: 90 deg}

sensors:
  laser:
    driver: beacons
    link: /dev/ttyUSB1
    poles: [[-1, -1], [16, -1], [16, 13.5], [-1, 16]]    # no square, which would look alike from four sides

failsafes:
  - name: low battery            # try: --fault battery_drop@5min=90%
    when: rake.battery < 15 %
    do: {go_to: camp}
    then: end

tree:
  sequence:
    - calibrate: {sensor: beacons}
    - arm
    - draw:                      # try: --fault link_loss@3min+5s
        drawing: $picture
        size: $size
        centre: [7.5, 7.5]
        fill: $fill
        finish: camp             # round the picture, not over it
    - go_to: camp
    - disarm

sim:
  beacons:
    hidden: [{pole: 3, at: 2 min, for: 1 min}]    # somebody stands in the way
