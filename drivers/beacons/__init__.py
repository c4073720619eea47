"""A laser that locates its robot among reflective poles."""

PROVIDES = {
    "sensor": {"beacons": "drivers.beacons.driver:BeaconDriver"},
    "scenery": {"beacons": "drivers.beacons.simulated:Poles"},
}
