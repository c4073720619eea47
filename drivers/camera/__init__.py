"""A camera, and the arena that a simulated one looks down on."""

PROVIDES = {
    "sensor": {"camera": "drivers.camera.live:LiveCamera"},
    "scenery": {"arena": "drivers.camera.scenery:ArenaScenery"},
}
