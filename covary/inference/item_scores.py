"""How an item's observed score follows from the model's variable of the same name."""

from dataclasses import dataclass

import numpy as np

from covary.arrays import Array
from covary.inference.solution import Part


@dataclass(frozen=True)
class ItemScore:
    """The variable at `position`, in the stack's group `g`. By default the score is that variable itself."""

    part: Part
    g: int
    position: int

    @property
    def parameters(self) -> Array:
        """The estimates that turn the variable into the score."""
        return np.zeros(0)

    @property
    def variance(self) -> float:
        """The score's implied variance."""
        return float(self.part.moments.C[self.g, self.position, self.position])

    def expected(self, linear: Array) -> Array:
        """The expected score at each value (r,) of the linear predictor, which is the variable less its residual."""
        return linear
