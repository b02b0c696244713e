"""Shapes and curves. A point is a complex number, in pixels, with y downwards."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import hypot

Curve = list[complex]
"""Cubic Bézier segments: a start, and then three points for each."""
Tile = tuple[int, int]
"""A square of the grid on which overlaps are found, by its column and row."""
TILE = 4  # its side


@dataclass(frozen=True, slots=True)
class Shape:
    centre: complex
    width: float
    height: float
    oval: bool = False

    def reach(self, offset: complex) -> float:
        """How far out an offset from the centre lies: 0 at the centre, and 1 on the rim."""
        x, y = abs(offset.real) / self.width * 2, abs(offset.imag) / self.height * 2
        return hypot(x, y) if self.oval else max(x, y)

    def rim(self, direction: complex) -> complex:
        return self.centre + direction / self.reach(direction)

    def tiles(self, margin: float = 0) -> set[Tile]:
        """The tiles that the shape's bounding box touches."""
        corner = complex(self.width / 2 + margin, self.height / 2 + margin)
        (left, top), (right, bottom) = tile(self.centre - corner), tile(self.centre + corner)
        return {(x, y) for x in range(left, right + 1) for y in range(top, bottom + 1)}


def tile(point: complex) -> Tile:
    return int(point.real // TILE), int(point.imag // TILE)


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def line(start: complex, end: complex) -> Curve:
    return [start + (end - start) * third / 3 for third in range(4)]


def trace(curve: Curve) -> Iterator[complex]:
    """Points along the curve, about a tile apart."""
    for start in range(0, len(curve) - 1, 3):
        a, b, c, d = curve[start : start + 4]
        steps = min(int((abs(b - a) + abs(c - b) + abs(d - c)) / TILE) + 1, 600)
        for t in (step / steps for step in range(steps + 1)):
            yield (1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d
