"""No problem at all, for protocols that do something other than estimate."""

from typing import Literal

from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target


class Nothing(BaseProblem):
    """There is nothing to estimate. `measure.by` names a metric of your own, or a cost."""

    kind: Literal["none"] = "none"

    @property
    def has_answer(self) -> bool:
        return False

    @property
    def is_estimated(self) -> bool:
        return False

    def check(self, data: Dataset) -> None:
        """Any data will do."""

    def solve(self, data: Dataset) -> Target:
        return Target(None)
