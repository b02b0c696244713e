"""Writing a drawing as SVG, with no style sheet, ids or markers, so that editors read it and pages can hold several."""

import textwrap
from collections.abc import Iterator
from html import escape

from covary.reports.diagram.drawing import Drawing
from covary.reports.diagram.geometry import Curve, Shape, trace, unit
from covary.reports.diagram.graph import Edge, Graph, Node
from covary.reports.diagram.layout import LABEL_SIZE, NAME_SIZE
from covary.reports.formatting import counted, pixels, printable

INK, GREY, RED, TINT = "#1c2530", "#566270", "#b3261e", "#eaf1f8"
MARGIN, LEADING, NARROWEST = 12, 15, 380
ARROWHEADS = {"loading": 8, "regression": 8, "covariance": 7, "variance": 5.5}  # their lengths


def render(graph: Graph, drawing: Drawing) -> str:
    boxes = [*drawing.shapes.values(), *drawing.labels.values()]
    points = [box.centre + sign * complex(box.width, box.height) / 2 for box in boxes for sign in (-1, 1)]
    points += [point for curve in drawing.curves.values() for point in trace(curve)]
    xs, ys = [point.real for point in points], [point.imag for point in points]
    width, height = max(max(xs) - min(xs), NARROWEST), max(ys) - min(ys)
    left = (min(xs) + max(xs) - width) / 2
    notes = list(graph.notes)
    if drawing.n_unlabelled:
        notes.append(f"{counted(drawing.n_unlabelled, 'label')} found no room.")
    lines = [(line, RED) for line in _wrapped(graph.alarms, width)] + [(line, GREY) for line in _wrapped(notes, width)]
    parts = [
        *(_arrow(edge, curve) for edge, curve in drawing.curves.items()),
        *(_variable(graph.nodes[name], shape) for name, shape in drawing.shapes.items()),
        *(_label(edge, box) for edge, box in drawing.labels.items()),
        *_caption(lines, complex(left, max(ys) + 12)),
    ]
    return _document("Path diagram", parts, complex(left, min(ys)), width, height + 14 + LEADING * len(lines))


def notice(text: str) -> str:
    lines = [(line, GREY) for line in _wrapped([text], NARROWEST)]
    return _document(text, list(_caption(lines, 0)), 0, NARROWEST, LEADING * len(lines) + 4)


def _document(title: str, parts: list[str], corner: complex, width: float, height: float) -> str:
    x, y, width, height = corner.real - MARGIN, corner.imag - MARGIN, width + 2 * MARGIN, height + 2 * MARGIN
    size = f'width="{width:.0f}" height="{height:.0f}"'
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="{x:.0f} {y:.0f} {width:.0f} {height:.0f}" role="img" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="{LABEL_SIZE}" text-anchor="middle" fill="{INK}">'
        f'<title>{_safe(title)}</title><rect x="{x:.0f}" y="{y:.0f}" {size} fill="#fff"/>'
    )
    return "\n".join([opening, *parts, "</svg>\n"])


def _wrapped(sentences: list[str], width: float) -> list[str]:
    text = " ".join(sentences)
    return textwrap.wrap(text, int(width * len(text) / pixels(text, LABEL_SIZE))) if text else []


def _caption(lines: list[tuple[str, str]], corner: complex) -> Iterator[str]:
    for number, (line, colour) in enumerate(lines, 1):
        weight = ' font-weight="bold"' if colour == RED else ""
        style = f'class="caption" text-anchor="start" fill="{colour}"{weight}'
        yield _text(line, corner + 1j * LEADING * number, style)


def _variable(node: Node, shape: Shape) -> str:
    centre = shape.centre
    if node.latent:
        at = f'cx="{centre.real:.1f}" cy="{centre.imag:.1f}" rx="{shape.width / 2:.1f}" ry="{shape.height / 2:.1f}"'
        outline = f'<ellipse {at} fill="{TINT}" stroke="{INK}" stroke-width="1.2"/>'
    else:
        outline = _rectangle(shape, f'stroke="{INK}" stroke-width="1.2"')
    name = _text(node.text, centre + (-1j if node.mean else 4.5j), f'font-size="{NAME_SIZE}"')
    mean = _text(node.mean, centre + 13j, f'fill="{GREY}"') if node.mean else ""
    kind = "latent" if node.latent else "observed"
    return f'<g class="{kind}"><title>{_safe(node.name)}</title>{outline}{name}{mean}</g>'


def _arrow(edge: Edge, curve: Curve) -> str:
    colour, length = INK if edge.directed else GREY, ARROWHEADS[edge.kind]
    heads = [_head(curve[::-1], length)]
    if not edge.directed:
        heads.append(_head(curve, length))
    pattern = "2.5 2" if edge.kind == "variance" else "5 3"
    dashes = f' stroke-dasharray="{pattern}"' if edge.fixed else ""
    path = f'<path d="M{_xy(curve[0])} C{" ".join(map(_xy, curve[1:]))}" fill="none" stroke="{colour}"{dashes}/>'
    return f'<g class="{edge.kind}" fill="{colour}"><title>{_safe(edge.notation)}</title>{path}{"".join(heads)}</g>'


def _head(curve: Curve, length: float) -> str:
    """An arrowhead at the curve's start."""
    tip = curve[0]
    back = unit(next((point for point in trace(curve) if abs(point - tip) >= length), curve[-1]) - tip) * length
    return f'<polygon points="{_xy(tip)} {_xy(tip + back * (1 + 0.36j))} {_xy(tip + back * (1 - 0.36j))}"/>'


def _label(edge: Edge, box: Shape) -> str:
    text = _text(edge.label, box.centre + 4j, f'fill="{INK if edge.directed else GREY}"')
    return f'<g class="label"><title>{_safe(edge.notation)}</title>{_rectangle(box, "")}{text}</g>'


def _rectangle(box: Shape, style: str) -> str:
    x, y = box.centre.real - box.width / 2, box.centre.imag - box.height / 2
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{box.width:.1f}" height="{box.height:.1f}" fill="#fff" {style}/>'


def _text(text: str, at: complex, style: str) -> str:
    return f'<text x="{at.real:.1f}" y="{at.imag:.1f}" {style}>{_safe(text)}</text>'


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"


def _safe(text: str) -> str:
    return escape(printable(text))
