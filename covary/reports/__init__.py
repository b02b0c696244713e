"""Results for people to read.

`documents` turns a result into a `Document` (covary.schemas.document), and is the one place that chooses indices,
names and rounding. `text`, `html` and the service's web page only lay a document out. `diagram` and `figures` draw
its pictures, as SVG. `csv` exports a result's own tables, with every digit.
"""
