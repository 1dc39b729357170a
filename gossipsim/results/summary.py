"""What summary.json holds, as typed records."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Verdict = Literal["better", "worse", "tie", "unclear", "none"]
Open = Literal["too close", "unsettled", "one trial"]
Outcome = Literal["met", "missed", Open]  # of a requirement
RuledOut = Literal["off target", "short life", "no radio", "no value", "dead gateway", Open]
Obstacle = Literal[
    "different problems", "failure", "divergence", "unequal budgets", "different worlds", RuledOut
]

Numbers = list[float | None]

_ERRORS = ("mae", "tracking_mae", "max_error")


class _Record(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True)


class Finding(_Record):
    text: str
    warning: bool  # it changes how to read the tables
    detail: bool = False  # it is neither a warning nor a part of the answer


class Answer(_Record):
    """The first trial's central answer."""

    problem: str
    value: Numbers | None  # None if each node has its own
    upper: Numbers | None  # the other end, if a whole interval is right
    names: list[str]
    references: dict[str, Numbers]
    tests: dict[str, float | None] = {}
    moving: bool = False


class CaseFacts(_Record):
    label: str
    values: dict[str, Any]
    nodes: int
    edges: float
    target: float | None
    answers: list[Answer]
    round_ticks: int | None = None
    redraw: bool = False
    gateways: list[str] | None = None  # the only nodes whose errors count
    over: str = "mean"
    changing: bool = False  # so `edges` counts those in range, on average


class Row(_Record):
    algorithm: str
    cell: int  # the number of the case

    def __getitem__(self, column: str) -> Any:
        """A column of `COLUMNS`, or a user's metric. It is None if this folder lacks it."""
        return (self.model_extra or {}).get(column)


class Accuracy(Row):
    kind: str
    engine: str
    protocol: str
    parameters: str = ""
    ok: int
    diverged: int
    failed: int


class Standing(Row):
    error_column: str
    judged_by: str
    score: float | None  # the mean of what it is judged by
    standing: str  # "best", a verdict against the best, or why it is not ranked
    # For each requirement that counts: how it went, and the share of the trials that met it.
    target: Outcome | None = None
    target_share: float | None = None
    life: Outcome | None = None
    life_share: float | None = None


class Difference(Row):
    baseline: str
    trials: int
    metric: str = "mae"
    difference: float | None
    ci_low: float | None
    ci_high: float | None
    wins: int
    verdict: Verdict = "none"
    obstacle: Obstacle | None = None
    ratio: float | None = None
    p_value: float | None = None
    lower: int | None = None


class Memory(Row):
    part: str


class Communication(Row):
    busiest_node: str
    busiest_bytes: float | None
    target: float | None
    reached: float | None  # the share of the trials, if there is a target


class Deployment(Row):
    judged_by: str
    error: float | None
    good_enough: bool
    requirements: Outcome | None = None


class Tried(Row):
    """One candidate in tuning."""

    values: dict[str, Any]
    metric: str
    error: float | None
    diverged: int
    failed: int
    best: bool
    # These are there with `measure.by` or `measure.lifetime_days`.
    judged_by: str | None = None
    score: float | None = None
    ruled_out: RuledOut | None = None


class Tables(_Record):
    accuracy: list[Accuracy]
    differences: list[Difference]
    memory: list[Memory]
    communication: list[Communication]
    standings: list[Standing] = []
    energy: list[Row] = []
    deployment: list[Deployment] = []
    tuning: list[Tried] = []


class Summary(_Record):
    name: str
    description: str
    trials: int
    versions: dict[str, str]
    cases: list[CaseFacts] = Field(alias="cells")
    metrics: list[str] = []  # tests on held-out rows, users' metrics, and any disagreement
    notes: list[str]
    findings: list[Finding]
    tables: Tables

    @property
    def without_answer(self) -> list[Standing]:
        """The runs whose problem has no central answer, and so no error."""
        return [row for row in self.tables.standings if row.error_column not in _ERRORS]

    @property
    def headline(self) -> str:
        """What tables and charts lead with: the error, unless no run has one."""
        rows = self.without_answer
        return rows[0].judged_by if rows and len(rows) == len(self.tables.standings) else "mae"

    @property
    def charted(self) -> str:
        """The headline; or if that is a cost, which has no curve of its own, any metric."""
        curves = [*self.metrics, ""]
        return self.headline if self.headline in ("mae", *curves) else curves[0]
