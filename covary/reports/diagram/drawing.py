"""Finding room for arrows and labels around the variables. No label overlaps a variable or another label."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from covary.reports.diagram.geometry import Curve, Shape, Tile, line, tile, trace, unit
from covary.reports.diagram.graph import Edge, Graph
from covary.reports.diagram.layout import LABEL_SIZE, lay_out
from covary.reports.formatting import pixels

LOOP = 19  # the size of a variance's loop
# Where a loop may go, best first: right, left, above, below, and the corners.
SIDES = (1, -1, -1j, 1j, unit(1 - 1j), unit(-1 - 1j), unit(1 + 1j), unit(-1 + 1j))
# Where a label may go, as shares of its line's length, best first.
ALONG = sorted((step / 40 for step in range(4, 37)), key=lambda share: abs(share - 0.55))


@dataclass(slots=True)
class Drawing:
    shapes: dict[str, Shape]
    curves: dict[Edge, Curve] = field(default_factory=dict)
    labels: dict[Edge, Shape] = field(default_factory=dict)
    taken: set[Tile] = field(default_factory=set)  # by variables and labels
    inked: Counter[Tile] = field(default_factory=Counter)  # how many lines pass through each tile
    n_crossed: int = 0  # labels that lie on other lines than their own

    @property
    def n_unlabelled(self) -> int:
        return sum(1 for edge in self.curves if edge.label and edge not in self.labels)

    def add(self, edge: Edge, curve: Curve) -> None:
        self.curves[edge] = curve
        self.inked.update(_tiles(curve))

    def hits(self, curve: Curve, edge: Edge) -> int:
        """How many of the curve's points lie on variables other than its ends."""
        near = [point for point in trace(curve) if tile(point) in self.taken]
        ends = self.shapes[edge.tail], self.shapes[edge.head]
        others = [shape for shape in self.shapes.values() if shape not in ends] if near else []
        return sum(any(shape.reach(point - shape.centre) < 1.15 for shape in others) for point in near)

    def crossings(self, tiles: set[Tile]) -> int:
        return sum(self.inked.get(each, 0) for each in tiles)


def draw(graph: Graph) -> Drawing:
    """Draws again with wider gaps if some labels find no room, or many lie on other lines than their own."""
    spreads = (1, 1.5, 2.2) if len(graph.edges) < 150 else (1.5,)  # a large graph is too slow to draw thrice
    for spread in spreads:
        drawing = _draw(graph, spread)
        if not drawing.n_unlabelled and (spread > 1 or drawing.n_crossed <= 0.05 * len(drawing.labels)):
            break
    return drawing


def _draw(graph: Graph, spread: float) -> Drawing:
    shapes, routes = lay_out(graph, spread)
    drawing = Drawing(shapes, taken={each for shape in shapes.values() for each in shape.tiles(1)})
    pairs = Counter(frozenset((edge.tail, edge.head)) for edge in routes)
    for edge, route in routes.items():
        tail, head = shapes[edge.tail], shapes[edge.head]
        if pairs[frozenset((edge.tail, edge.head))] > 1:
            direct = _bow(tail, head, 26)
        else:
            direct = line(_port(tail, head.centre), _port(head, tail.centre))
        drawing.add(edge, route if drawing.hits(direct, edge) else direct)
    paths = {(x + dx, y + dy) for x, y in drawing.inked for dx in (-1, 0, 1) for dy in (-1, 0, 1)}
    for edge in graph.edges:
        if edge.kind == "covariance":
            drawing.add(edge, _covariance(drawing, edge, paths, spread))
    lines = list(drawing.curves)
    for edge in graph.edges:
        if edge.tail == edge.head:
            _add_loop(drawing, edge)
    for edge in sorted(lines, key=lambda edge: abs(drawing.curves[edge][0] - drawing.curves[edge][-1])):
        if edge.label:
            _label_line(drawing, edge)
    return drawing


def _tiles(curve: Curve) -> set[Tile]:
    return set(map(tile, trace(curve)))


def _port(shape: Shape, towards: complex) -> complex:
    """A path meets a box on the side that faces it, so as to pass clear of the box's neighbours."""
    way = towards - shape.centre
    if shape.oval or abs(way.real) < shape.width:
        return shape.rim(way)
    return shape.centre + complex(shape.width / 2 * unit(way.real).real, unit(way).imag * shape.height * 0.45)


def _bow(tail: Shape, head: Shape, bulge: float) -> Curve:
    way = head.centre - tail.centre
    aside = unit(way) * 1j * bulge
    first, second = tail.centre + way / 3 + aside, head.centre - way / 3 + aside
    return [tail.rim(first - tail.centre), first, second, head.rim(second - head.centre)]


def _covariance(drawing: Drawing, edge: Edge, paths: set[Tile], spread: float) -> Curve:
    """The curve that best avoids variables and `paths`: a bracket beside a column, or else a bow."""
    tail, head = drawing.shapes[edge.tail], drawing.shapes[edge.head]
    way = head.centre - tail.centre
    if abs(way.real) < 1:
        depth = spread * min(22 + 0.36 * abs(way), 70 + 0.24 * abs(way))
        lean = unit(way) * (0.08 + 0.3 * 60 / (60 + abs(way)))  # longer brackets enclose shorter ones
        curves = []
        for side in (-1, 1):
            start, end = tail.rim(side + lean), head.rim(side - lean)
            curves.append([start, start + side * depth + way / 12, end + side * depth - way / 12, end])
    else:
        curves = [_bow(tail, head, side * share * abs(way)) for share in (0.2, 0.35, 0.55) for side in (-1, 1)]
    return min(curves, key=lambda curve: 20 * drawing.hits(curve, edge) + len(_tiles(curve) & paths))


def _label_box(edge: Edge, centre: complex) -> Shape:
    return Shape(centre, pixels(edge.label, LABEL_SIZE) + 8, LABEL_SIZE + 1)


def _loops(shape: Shape, edge: Edge) -> Iterator[tuple[Curve, Shape]]:
    """A loop on each side, with its label beyond it or, above and below, beside it."""
    size = _label_box(edge, 0)
    for side in SIDES:
        foot = shape.rim(complex(side.real * shape.width, side.imag * shape.height))
        start, end = (shape.rim(foot + side * turn * 6 - shape.centre) for turn in (-1j, 1j))
        curve = [start, start + side * (LOOP * 1.3 - 9j), end + side * (LOOP * 1.3 + 9j), end]
        beyond = complex(side.real * (size.width / 2 + 1), side.imag * (size.height / 2 + 3))
        yield curve, _label_box(edge, foot + side * LOOP + beyond)
        for turn in (1, -1) if not side.real else ():
            yield curve, _label_box(edge, foot + side * 15 + turn * (size.width / 2 + 10))


def _add_loop(drawing: Drawing, edge: Edge) -> None:
    shape = drawing.shapes[edge.tail]
    own = shape.tiles(1)

    def cost(loop: tuple[Curve, Shape]) -> int:
        room, box = Shape(sum(loop[0]) / 4, LOOP, LOOP).tiles() - own, loop[1].tiles() if edge.label else set()
        return 1000 * bool(box & drawing.taken) + 5 * len(room & drawing.taken) + drawing.crossings(room | box)

    curve, box = min(_loops(shape, edge), key=cost)
    drawing.add(edge, curve)
    if edge.label and not box.tiles() & drawing.taken:
        drawing.labels[edge] = box
        drawing.taken |= box.tiles()
    drawing.taken |= _tiles(curve)


def _label_line(drawing: Drawing, edge: Edge) -> None:
    """On the line, as near its middle as can be with no other line through the label."""
    points, own = list(trace(drawing.curves[edge])), _tiles(drawing.curves[edge])
    shares = ALONG if edge.directed else [share - 0.05 for share in ALONG]
    best: tuple[int, Shape] | None = None
    for share in shares:
        box = _label_box(edge, points[round(share * (len(points) - 1))])
        if not (tiles := box.tiles()) & drawing.taken:
            others = drawing.crossings(tiles) - len(tiles & own)
            if best is None or others < best[0]:
                best = others, box
            if not others:
                break
    if best:
        drawing.n_crossed += best[0] > 2
        drawing.labels[edge] = best[1]
        drawing.taken |= best[1].tiles()
