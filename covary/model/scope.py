"""What each name in an expression means, and expressions as functions of the free parameters theta.

A name stands for a free parameter, a fixed one, or a definition, which is another expression. It may also name a
*place*, as `f=~x2` does (see `table.py`), and then stands for the parameter that the place holds.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from covary import costs, effort
from covary.arrays import Array
from covary.errors import CovaryError, Where, suggestion
from covary.model.expressions import Expression
from covary.model.jets import Jet, apply, values_and_jacobian
from covary.model.matrix_jets import OPERATIONS
from covary.model.operation_costs import pay_for_operation

HIDDEN = "\0"  # starts the key of a matrix, which no name in a request can
_PLACE = re.compile(r"(.+?)(=~|~~|~)(.+?)(\.g[0-9]+)?", re.DOTALL)


def spellings(name: str) -> list[str]:
    """`name`, and if it names a place, the other ways to write it: unspaced, reversed, or with `.g1`."""
    if len(name) > 1000 or not (match := _PLACE.fullmatch(name)):
        return [name]
    lhs, op, rhs = match[1].strip(), match[2], match[3].strip()
    suffix = "" if match[4] in (None, ".g1") else match[4]
    reverse = {"~~": "~~", "=~": "~", "~": "=~"}[op]
    return [name, f"{lhs}{op}{rhs}{suffix}", f"{rhs}{reverse}{lhs}{suffix}"]


def evaluate(expression: Expression, lookup: Callable[[str], Jet], *, second: bool) -> Jet:
    """Run the postfix steps. While a request is being checked, each operation is paid for before it is done."""
    stack: list[Jet] = []
    metered = effort.is_metered()
    for kind, value, arity in expression.steps:
        if kind == "number":
            stack.append(Jet(np.float64(value)))
        elif kind == "name":
            stack.append(lookup(str(value)))
        else:
            operation, arguments = str(value), stack[-arity:]
            if metered:
                pay_for_operation(operation, arguments, second=second)
            if operation in OPERATIONS:
                stack[-arity:] = [OPERATIONS[operation](arguments, second)]
            else:
                stack[-arity:] = [apply(operation, arguments, second=second)]
    return stack[0]


@dataclass(frozen=True, slots=True)
class Scope:
    """All the names of one model."""

    free: dict[str, int]  # position in theta
    fixed: dict[str, float]
    definitions: dict[str, Expression]
    aliases: dict[str, str]  # a place's own name, where it holds a parameter of another name

    def find(self, name: str) -> str | None:
        """The key of `free`, `fixed` or `definitions` that `name` stands for."""
        for spelling in spellings(name):
            key = self.aliases.get(spelling, spelling)
            if key in self.free or key in self.fixed or key in self.definitions:
                return key
        return None

    def resolve(self, name: str, where: Where) -> str:
        """As `find`, but an unknown name is refused."""
        if (key := self.find(name)) is None:
            known = [key for key in [*self.definitions, *self.free, *self.fixed] if not key.startswith(HIDDEN)]
            detail = f"No parameter is named {name}.{suggestion(name, known)} To add one, list it in parameters."
            raise CovaryError("unknown_variable", detail, where)
        return key

    def formulas(self, expressions: Iterable[Expression]) -> "Formulas":
        """Bind expressions to this scope. An unknown name or a cycle of definitions is refused."""
        expressions = list(expressions)
        keys: dict[str, str] = {}
        needs: dict[str, list[str]] = {}  # for each definition that is used, those that it uses
        pending: list[tuple[str | None, Expression]] = [(None, expression) for expression in expressions]
        while pending:
            owner, expression = pending.pop()
            effort.spend(30 + 5 * len(expression.steps), "its definitions, constraints and tests")
            for name in expression.names:
                key = keys[name] = self.resolve(name, expression.where)
                if key in self.definitions and key not in needs:
                    needs[key] = []
                    pending.append((key, self.definitions[key]))
                if key in self.definitions and owner is not None:
                    needs[owner].append(key)
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            chain = " uses ".join(cycle[:20]).replace(HIDDEN, "")
            detail = f"The definitions form a cycle: {chain}. Define one without the others."
            raise CovaryError("invalid_model", detail, self.definitions[cycle[0]].where) from None
        return Formulas(self, expressions, order, keys)


@dataclass(frozen=True, slots=True)
class Formulas:
    """Expressions as functions of theta."""

    scope: Scope
    expressions: Sequence[Expression]
    order: list[str]  # the definitions needed, each after those that it uses
    keys: dict[str, str]  # each name used, to its key in the scope

    def jets(
        self, theta: Array | Sequence[Any], *, second: bool = False, given: dict[str, Jet] | None = None
    ) -> list[Jet]:
        """One jet for each expression. `given` replaces the values of some names."""
        known = dict(given or {})

        def lookup(name: str) -> Jet:
            key = self.keys[name]
            if key not in known:
                at = self.scope.free.get(key)
                known[key] = Jet(np.float64(self.scope.fixed[key])) if at is None else Jet(theta[at], {at: 1.0})
            return known[key]

        with np.errstate(all="ignore"):
            for key in self.order:
                if key not in known:
                    known[key] = evaluate(self.scope.definitions[key], lookup, second=second)
            return [evaluate(expression, lookup, second=second) for expression in self.expressions]

    def linearize(self, theta: Array) -> tuple[Array, Array]:
        """Values (m,) and Jacobian (m, q)."""
        jets = self.jets(theta) if self.expressions else []
        if effort.is_metered():
            costs.pay_for_jacobian(sum(np.size(jet.value) for jet in jets), len(theta))
        return values_and_jacobian(jets, len(theta))

    @property
    def free(self) -> set[str]:
        """The free parameters used, directly or through definitions."""
        return {key for key in self.keys.values() if key in self.scope.free}
