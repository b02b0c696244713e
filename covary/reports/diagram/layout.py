"""Placing variables and routing paths with Graphviz's dot, from left to right."""

import threading
from collections import Counter

from covary.reports.diagram.geometry import Curve, Shape
from covary.reports.diagram.graph import Edge, Graph, Node, NoDiagram
from covary.reports.formatting import pixels

NAME_SIZE, LABEL_SIZE = 13, 11
INCH = 72
_LOCK = threading.Lock()  # Graphviz keeps global state


def lay_out(graph: Graph, spread: float) -> tuple[dict[str, Shape], dict[Edge, Curve]]:
    """Each variable's shape and each path's route. `spread` multiplies the gaps."""
    import pygraphviz

    ids = {name: f"n{index}" for index, name in enumerate(graph.nodes)}
    sizes = {name: _size(node) for name, node in graph.nodes.items()}
    left, columns = _columns(graph)
    ends = {edge: (edge.head, edge.tail) if edge.head in left else (edge.tail, edge.head) for edge in graph.paths}
    tails = {edge.tail for edge in graph.paths}
    covarying = {name for edge in graph.edges if edge.kind == "covariance" for name in (edge.tail, edge.head)}
    only_factors_send_arrows = all(graph.nodes[name].latent for name in tails | covarying)
    most_paths_out = max(Counter(edge.tail for edge in graph.paths).values(), default=0)
    row_gap = (14 if only_factors_send_arrows else 34) * spread
    column_gap = min(max(110, 16 * most_paths_out), 320) * spread
    lines = [f"rankdir=LR; nodesep={row_gap / INCH}; ranksep={column_gap / INCH}", "nslimit=4; nslimit1=4; mclimit=0.5"]
    lines.append('node [label="", fixedsize=true]; edge [dir=none]')
    for name, (width, height) in sizes.items():
        shape = "ellipse" if graph.nodes[name].latent else "box"
        lines.append(f"{ids[name]} [shape={shape}, width={width / INCH}, height={height / INCH}]")
    lines += [f"{{rank=same; {'; '.join(ids[name] for name in column)}}}" for column in columns if column]
    lines += [f"{ids[tail]} -> {ids[head]} [key=e{index}]" for index, (tail, head) in enumerate(ends.values())]
    # An undrawn root keeps unconnected parts in the model's order.
    lines += [f"root -> {ids[name]} [weight=0]" for name in columns[0]]
    with _LOCK:
        dot = pygraphviz.AGraph(string="digraph {\n" + "\n".join(lines) + "\n}")
        try:
            dot.layout("dot")
            centres = {name: _point(dot.get_node(ids[name]).attr["pos"]) for name in graph.nodes}
            routes = {
                edge: [_point(text) for text in dot.get_edge(ids[tail], ids[head], f"e{index}").attr["pos"].split()]
                for index, (edge, (tail, head)) in enumerate(ends.items())
            }
        except (ValueError, AttributeError) as error:
            raise NoDiagram("Graphviz found no layout for this model. See the estimates.") from error
        finally:
            dot.close()
    if _upside_down(graph, centres):
        centres = {name: centre.conjugate() for name, centre in centres.items()}
        routes = {edge: [point.conjugate() for point in route] for edge, route in routes.items()}
    shapes = {name: Shape(centres[name], *sizes[name], node.latent) for name, node in graph.nodes.items()}
    return shapes, {edge: route[::-1] if edge.head in left else route for edge, route in routes.items()}


def _size(node: Node) -> tuple[float, float]:
    text = max(pixels(node.text, NAME_SIZE), pixels(node.mean, LABEL_SIZE) * 1.1)
    if node.latent:
        return max(84, text * 1.1 + 26), 58 if node.mean else 50
    return max(52, text + 14), 26


def _columns(graph: Graph) -> tuple[set[str], list[list[str]]]:
    """The indicators that go to the left of their factors, as in LISREL's diagrams; and sets that share a column."""
    causes: dict[str, set[str]] = {name: set() for name in graph.nodes}
    for edge in graph.paths:
        causes[edge.head].add(edge.tail)
    tails = {edge.tail for edge in graph.paths}
    loaded = {edge.head for edge in graph.paths if edge.kind == "loading"}
    items = [name for name, node in graph.nodes.items() if name in loaded and name not in tails and not node.latent]
    sources = [name for name in graph.nodes if not causes[name]]
    predictors = {edge.tail for edge in graph.paths if edge.kind == "regression" and edge.head not in items}
    left = [name for name in items if causes[name] <= predictors.intersection(sources)]
    right = [name for name in items if name not in left]
    # A long chain of factors keeps each one's indicators beside it.
    chained = len({edge.tail for edge in graph.paths if edge.kind == "regression" and causes[edge.tail]}) > 1
    return set(left), [sources, [] if chained else right]


def _point(text: str) -> complex:
    x, y = text.split(",")
    return complex(float(x), float(y))


def _upside_down(graph: Graph, centres: dict[str, complex]) -> bool:
    """Whether the variables of a column mostly run against the model's order."""
    last: dict[int, float] = {}
    rising = 0
    for centre in (centres[name] for name in graph.nodes):
        if (column := round(centre.real)) in last:
            rising += 1 if centre.imag < last[column] else -1
        last[column] = centre.imag
    return rising > 0
