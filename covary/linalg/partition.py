"""The parameters of several groups, sorted into a *block* for each group and a *border*.

A block holds parameters that belong to one group alone, and the border all the others. The discrepancy is a sum over
groups, so no second derivative links two blocks: that gives the information matrix its block-arrow shape (`arrow.py`).
"""

from functools import cached_property

import numpy as np

from covary.arrays import Array, Index, Mask

FEWEST = 120  # with fewer parameters, blocks save less than they cost


class Partition:
    """`size` positions, as K blocks of at most b and a border of s.

    `local` (K, b) lists each block's positions, padded with -1; `filled` is False at the padding.
    """

    def __init__(self, size: int, local: Index | None = None) -> None:
        self.size, self.local = size, np.zeros((0, 0), dtype=np.intp) if local is None else local
        self.has_blocks = bool(self.local.size)
        self.filled: Mask = self.local >= 0
        self.owner = np.full(size, -1)  # each position's block, or -1 in the border
        self.owner[self.local[self.filled]] = np.nonzero(self.filled)[0]
        self.border = np.flatnonzero(self.owner < 0)

    @cached_property
    def place(self) -> Index:
        """Where each position stands in its block, or in the border: (size,)."""
        place = np.empty(self.size, dtype=np.intp)
        place[self.local[self.filled]] = np.nonzero(self.filled)[1]
        place[self.border] = np.arange(len(self.border))
        return place

    def extended(self, more: int) -> "Partition":
        """With more positions, at the end of the border."""
        return Partition(self.size + more, self.local)

    def inner(self, x: Array) -> Array:
        """The blocks' rows of x (size, ...), as (K, b, ...), with zeros for padding."""
        rows = x[self.local]
        rows[~self.filled] = 0
        return rows

    def join(self, inner: Array, border: Array) -> Array:
        """(size, ...), from the blocks' rows (K, b, ...) and the border's (s, ...)."""
        x = np.empty((self.size, *border.shape[1:]))
        x[self.local[self.filled]], x[self.border] = inner[self.filled], border
        return x


def partition_by_group(size: int, slots: list[Index], shared: Index) -> Partition:
    """A block for each group, of the parameters that no other group's `slots` hold and that are not `shared`.

    Blocks are padded to one width, so a group far larger than the rest joins the border. The width chosen is that
    which stores the fewest numbers, and with no saving there are no blocks.
    """
    if size < FEWEST or len(slots) < 2:
        return Partition(size)
    by_group = [np.unique(own[own < size]) for own in slots]  # later slots hold no free parameter
    alone = np.bincount(np.concatenate(by_group), minlength=size) == 1
    alone[shared] = False
    blocks = [own[alone[own]] for own in by_group if alone[own].any()]
    widths = np.array([len(block) for block in blocks], dtype=np.intp)

    def stored(width: int) -> int:
        kept = widths[widths <= width]
        border = size - int(kept.sum())
        return len(kept) * width * (width + 2 * border) + border * border

    width = min([0, *np.unique(widths).tolist()], key=stored)
    if not width:
        return Partition(size)
    blocks = [block for block in blocks if len(block) <= width]
    local = np.full((len(blocks), width), -1)
    for row, block in zip(local, blocks, strict=True):
        row[: len(block)] = block
    return Partition(size, local)
