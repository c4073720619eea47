"""Have a vehicle calibrate its own sensors."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field

from behaviours.arguments import VehicleArgs
from behaviours.requests import RequestLeaf
from behaviours.spec import Inspection
from planning.fields import Heading, Period, Words


class Calibrate(RequestLeaf):
    """Have a still, disarmed vehicle calibrate its gyro, level or compass; or run a serial robot's own routine."""

    kind = "calibrate"
    main = "sensor"
    variant = ("sensor", ("gyro", "level", "compass", "routine"))
    needs = frozenset({"calibrate"})

    class Args(VehicleArgs):
        sensor: Literal["gyro", "level", "compass", "routine"] = Field(description="What to calibrate")
        heading: Heading | None = Field(None, description="For the compass: the true heading on which it now lies")
        routine: Words | None = Field(None, description="The routine's name, as the robot knows it")
        timeout: Period = Field(90.0, description="How long it may take")

    @classmethod
    def check(cls, args: Args, inspection: Inspection) -> None:
        for key, sensor in (("heading", "compass"), ("routine", "routine")):
            if getattr(args, key) is None and args.sensor == sensor:
                inspection.error("sensor", f"calibrate needs '{key}' ({cls.Args.model_fields[key].description})")
            elif getattr(args, key) is not None and args.sensor != sensor:
                inspection.error(key, f"'{key}' goes with `sensor: {sensor}`")
        if args.sensor == "routine" and "serial_send" not in inspection.vehicle.capabilities:
            inspection.error("sensor", f"only a serial robot has routines, and {inspection.vehicle.name} is none")

    def request(self) -> tuple[str, dict[str, Any]]:
        args = self.args
        return "calibrate", {"sensor": args.sensor, "heading": args.heading, "routine": args.routine}
