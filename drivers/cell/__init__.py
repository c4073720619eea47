"""A working cell: its depth cameras, and in simulation its debris, grippers and manipulators."""

PROVIDES = {
    "sensor": {"depth-cameras": "drivers.cell.cameras:DepthCameras"},
    "scenery": {"cell": "drivers.cell.scenery:CellScenery"},
}
