"""SVG drawings, read as they look."""

from planning.svg.artwork import Artwork, Shape, Tone
from planning.svg.reader import read_drawing

__all__ = ["Artwork", "Shape", "Tone", "read_drawing"]
