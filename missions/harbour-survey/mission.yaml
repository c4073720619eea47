helmtree: 1
name: Harbour survey
description: Calibrate at the fuel jetty, depart, survey the outer basin, and dock again.

params:
  spacing: 10 m                  # try: --set spacing=5m

world:
  chart: skerry-haven.geojson    # an invented harbour; not for navigation
  places:
    berth: 57.50100 N, 11.50034 W
  areas:
    basin: [57.50050 N 11.50060 W, 57.50050 N 11.49965 W, 57.49995 N 11.49965 W, 57.49995 N 11.50060 W]

vehicles:
  odin:
    model: twin-boat
    driver: mavlink              # `helmtree sim` plays the boat at the other end of this link
    link: udpin:127.0.0.1:14550
    start: {at: berth, moored: true}

include: [voyage]                # the bundled subtrees cast_off, come_home and voyage

failsafes:
  - name: low battery            # try: --fault battery_drop@2min=80%
    when: odin.battery < 25 %
    do: {use: {subtree: come_home, berth: berth}}
    then: end

tree:
  sequence:
    - require: odin.battery > 50 %
    - use: {subtree: voyage, berth: berth, area: basin, spacing: $spacing}
    - log: Home with ${odin.battery} left

sim:
  wind: {speed: 4 m/s, from: 200 deg}
  current: {speed: 0.05 m/s, to: 160 deg}
  waves: {height: 5 cm, from: 140 deg}
