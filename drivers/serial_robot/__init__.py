"""Home-built robots, vessels and manipulators that speak helmtree's line protocol. `robot` holds their side, in C."""

PROVIDES = {"vehicle": {"serial": "drivers.serial_robot.driver:SerialDriver"}}
