"""Types for a plug-in's arguments. A mission writes them with units; the code gets SI, radians and fractions."""

from behaviours.arguments import Condition
from planning.fields import (
    Angle,
    Area,
    Count,
    Duration,
    File,
    Flag,
    Heading,
    Length,
    Number,
    Position,
    Share,
    Speed,
    Words,
)

__all__ = [
    "Angle", "Area", "Condition", "Count", "Duration", "File", "Flag", "Heading", "Length", "Number", "Position",
    "Share", "Speed", "Words",
]  # fmt: skip
