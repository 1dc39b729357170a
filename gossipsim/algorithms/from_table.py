"""The answer for the data that has reached a node, which is all that it can know."""

from dataclasses import replace
from functools import lru_cache
from itertools import chain

import numpy as np

from gossipsim.algorithms.entries import Answer, Numbers, Solver, Table
from gossipsim.base.errors import InputError
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem


def table_solver(problem: BaseProblem, whole: Dataset) -> Solver:
    """Nodes with equal tables share one computation."""

    @lru_cache(maxsize=min(2 * whole.size, 1024))
    def solve(owners: tuple[int, ...], held: tuple[Numbers, ...]) -> Answer:
        if whole.features is not None and not np.isfinite(np.concatenate(held)).all():
            return (np.nan,) * whole.model_size  # no model fits a row that overflowed on its way
        try:
            answer = problem.solve_part(_dataset(whole, owners, held), whole)
        except (InputError, ValueError, ArithmeticError, IndexError):
            if len(owners) == whole.size:
                raise
            answer = np.zeros(problem.solve_part(whole, whole).shape[-1])  # too few data as yet
        if answer.ndim > 1:
            return dict(zip(owners, map(tuple, answer.tolist())))
        return tuple(answer.tolist())

    def solve_table(table: Table) -> Answer:
        owners = tuple(sorted(table))
        return solve(owners, tuple([table[owner][1] for owner in owners]))

    return solve_table


def _dataset(whole: Dataset, owners: tuple[int, ...], held: tuple[Numbers, ...]) -> Dataset:
    """`whole` gives only the shape: every value comes from the table."""
    part = whole.holding(whole.values).take(np.array(owners))
    part = replace(part, coefficients=None, outliers=None, held_out=None)
    if part.rows is None:
        return replace(
            part, values=np.fromiter(chain.from_iterable(held), float).reshape(len(held), -1)
        )
    values = np.zeros_like(part.values)
    features = None if part.features is None else np.zeros_like(part.features)
    for place, (rows, numbers) in enumerate(zip(part.rows.tolist(), held)):
        first_value = len(numbers) - rows
        values[place, :rows] = numbers[first_value:]
        if features is not None:
            features[place, :rows] = np.reshape(numbers[:first_value], (rows, whole.dimension))
    return replace(part, values=values, features=features)
