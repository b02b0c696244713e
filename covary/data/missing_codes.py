"""Numbers that look like codes for a missing value, such as -99 among answers from 1 to 5."""

import numpy as np

from covary.arrays import Array
from covary.errors import Notice

USUAL_CODES = (-9999, -999, -99, -9, 99, 999, 9999)


def suspect_codes(name: str, values: Array) -> list[Notice]:
    """A warning for the usual codes that lie further from the column's other values than their whole range."""
    if not values.size or not any(end in USUAL_CODES for end in (np.fmin.reduce(values), np.fmax.reduce(values))):
        return []
    others = values[~np.isnan(values) & ~np.isin(values, USUAL_CODES)]
    if others.size < 2:
        return []
    lowest, highest = others.min() / 2, others.max() / 2  # halved, so that their difference cannot overflow
    far = [code for code in USUAL_CODES if max(lowest - code / 2, code / 2 - highest) > highest - lowest]
    if not (found := [str(code) for code in far if (values == code).any()]):
        return []
    message = (
        f"Column {name} holds {' and '.join(found)}, far from its other values, and that counts as a score. If it "
        "stands for no answer, name it in missing when the file is read, or make it null in a table."
    )
    return [Notice(code="possible_missing_code", message=message)]
