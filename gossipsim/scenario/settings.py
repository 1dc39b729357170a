"""The keys of a scenario, for one case of its sweep, and what is wrong with them."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from gossipsim.base import limits
from gossipsim.base.errors import InputError, Key, quoted
from gossipsim.base.keys import (
    KIND,
    FilePath,
    KeyProblem,
    Model,
    NodeId,
    Positive,
    Seed,
    Text,
    Whole,
    by_kind,
    key,
    kinds_of,
)
from gossipsim.inputs import data
from gossipsim.inputs.changing_topologies import (
    Contacts,
    Exponential,
    FixedTopologies,
    GraphSequence,
    Moving,
    RecordedMovement,
)
from gossipsim.inputs.data import Classes
from gossipsim.inputs.file_data import DataFile
from gossipsim.metrics.columns import COLUMNS, HIGHER_IS_BETTER
from gossipsim.network.settings import Network, ProtocolName
from gossipsim.problems.depth import Depth, DepthQuantile, DepthTrimmedMean
from gossipsim.problems.geometric_median import GeometricMedian
from gossipsim.problems.lasso import Lasso
from gossipsim.problems.least_squares import LeastSquares
from gossipsim.problems.logistic import Logistic
from gossipsim.problems.mean import Mean
from gossipsim.problems.nothing import Nothing
from gossipsim.problems.quantile import Median, Quantile
from gossipsim.problems.ranks import Rank, TrimmedMean
from gossipsim.problems.regression import Regression
from gossipsim.problems.rumour import Rumour

FORMAT = 1


class OwnProblem(Model):
    """Your own problem, from a Python file that is run. Its parameters are further keys."""

    model_config = ConfigDict(extra="allow")

    kind: Literal["file"] = "file"
    path: FilePath | None = key("The Python file.", None)
    name: Text | None = key("Which `Problem`, if the file defines several.", None)


Topologies = FixedTopologies | Moving | RecordedMovement | Contacts | GraphSequence | Exponential
DataKinds = (
    data.NormalData
    | data.CauchyData
    | data.UniformData
    | data.Linear
    | data.Line
    | Classes
    | data.Values
    | DataFile
)
Problems = (
    Median
    | Quantile
    | Mean
    | GeometricMedian
    | Lasso
    | Regression
    | LeastSquares
    | Logistic
    | Rank
    | TrimmedMean
    | Depth
    | DepthQuantile
    | DepthTrimmedMean
    | Rumour
    | Nothing
    | OwnProblem
)


def _tag_of(topology: Any) -> str | None:
    """Its kind; but of the two that are `moving`, one has a `path`."""
    keys = dict(topology) if isinstance(topology, dict | Model) else {}
    return _RECORDED if keys.get("kind") == "moving" and "path" in keys else keys.get("kind")


_RECORDED = "recorded movement"
if TYPE_CHECKING:
    AnyTopology = Topologies
else:
    _TAGS = kinds_of(Topologies) | {_RECORDED: RecordedMovement}
    _TAGGED = reduce(or_, (Annotated[model, Tag(tag)] for tag, model in _TAGS.items()))
    AnyTopology = Annotated[_TAGGED, Discriminator(_tag_of), by_kind(Topologies)]
AnyData = Annotated[DataKinds, KIND, by_kind(DataKinds)]
AnyProblem = Annotated[Problems, KIND, by_kind(Problems)]


class AlgorithmEntry(Model):
    """One of the algorithms to compare. Its parameters are further keys.

    It may also have its own `deadline`, `precision` and `quiet`, in place of the network's, and
    under `clock` and `radio` the keys in which its own differ from the network's. A rule that
    takes gradients may have a `batch`: how many of a node's rows each gradient is estimated from.
    """

    model_config = ConfigDict(extra="allow")

    kind: Text = key("An algorithm's name, or `file` for your own.")
    label: Text | None = key("Its name in the results; needed for two of a kind.", None)
    path: FilePath | None = key("With `file`: the Python file, which is run.", None)
    name: Text | None = key(
        "With `file`: which `Rule` or `Actor`, if the file defines several.", None
    )
    protocol: ProtocolName | None = key(
        "Its own protocol, in place of the network's. `instant` here also makes the links perfect.",
        None,
    )
    problem: AnyProblem | None = key("Its own problem, in place of the scenario's.", None)


def spelled_out(entry: Any) -> Any:
    return {"kind": entry} if isinstance(entry, str) else entry


AnyAlgorithmEntry = Annotated[
    AlgorithmEntry, BeforeValidator(spelled_out, json_schema_input_type=AlgorithmEntry | str)
]


class Stop(Model):
    """Give `ticks`, `time` or `rounds`. Open exchanges then get a bounded time to finish."""

    ticks: Whole | None = key("Ticks, counted over the whole network.", None, ge=1, le=limits.TICKS)
    time: float | None = key("Simulated seconds.", None, ge=1e-9, le=1e9)
    rounds: Whole | None = key(
        "Rounds. One counts as a tick for each edge that is in range.", None, ge=1, le=limits.TICKS
    )
    settle: bool | None = key("`false` measures at once, with exchanges still open.", None)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        return self.require_one_of("ticks", "time", "rounds")


class OwnMetrics(Model):
    """Your own metrics, from a Python file that is run."""

    kind: Literal["file"] = "file"
    path: FilePath | None = key("The Python file.", None)
    name: Text | None = key("Which `Metric`; by default all that the file defines.", None)


class Measure(Model):
    target: Positive = key(
        "The error that is good enough. The report says what it cost to get there. For a problem "
        "with no central answer, it is a value of `by`, and has no default.",
        0.1,
    )
    points: Whole = key(
        "How many times the metrics are measured, at evenly spaced checkpoints. "
        "It is always 1,000 if `by` is a cost of reaching the target.",
        100,
        ge=1,
        le=10_000,
    )
    by: Text | None = key(
        "The column of trials.csv, or the metric of your own, that tuning and verdicts go by. "
        "By default the error; a problem with no central answer needs this key.",
        None,
    )
    better: Literal["lower", "higher"] | None = key(
        "Which way `by` is better. The built-in columns know theirs.", None
    )
    over: Literal["mean", "worst"] | None = key(
        "With `worst`, the target, the tracking error and the verdicts go by the worst node, and "
        "not by the mean over the nodes.",
        None,
    )
    lifetime_days: Positive | None = key(
        "With a radio, the battery life that an algorithm must have in order to count.", None
    )
    nodes: list[NodeId] | None = key(
        "Only these nodes need the answer, so only their errors count. `tree` has its root at the "
        "first. By default all need it.",
        None,
        min_length=1,
    )
    metrics: list[OwnMetrics] | None = key("Metrics of your own.", None, max_length=20)

    @property
    def higher_is_better(self) -> bool:
        return self.better == "higher" if self.better else self.by in HIGHER_IS_BETTER

    @model_validator(mode="before")
    @classmethod
    def _points_decide_nothing(cls, given: Any) -> Any:
        at_checkpoints = isinstance(given, dict) and str(given.get("by")).startswith("target_")
        return given | {"points": 1000} if at_checkpoints and given["by"] in COLUMNS else given

    @model_validator(mode="after")
    def _direction_of_something(self) -> Self:
        if self.better and not self.by:
            raise KeyProblem("goes with `by`", "better")
        return self


class Settings(Model):
    format: Literal[1] = key("The version of the scenario format.", FORMAT)
    name: Text = key("The name of the run; by default the file's name.", "scenario")
    description: Annotated[str, Field(max_length=2000)] = key(
        "Shown in the report, and as the question on which a replay opens.", ""
    )
    seed: Seed = key("Fixes the random draws of data, parameters, ticks, losses and faults.", 0)
    case: Text | None = key(
        "For a sweep: a name that stands for the values of the keys that are swept along with it.",
        None,
    )
    trials: Whole = key("How many independent runs.", 1, ge=1, le=limits.TRIALS)
    tuning_trials: Whole | None = key(
        "How many runs judge each value of a `{tune: [...]}`; by default 5.", None, ge=1, le=1000
    )
    topology: AnyTopology = key("The graph.")
    data: AnyData = key("What each node holds. With `problem: none`, it may be left out.")
    problem: AnyProblem = key("What the nodes try to find.")
    algorithms: list[AnyAlgorithmEntry] = key(
        "What to compare. All see the same data and ticks.",
        min_length=1,
        max_length=limits.ALGORITHMS,
    )
    network: Network = key("Clocks, links, protocol and faults.", Network())
    stop: Stop | None = key(
        "When a trial ends; by default after 50,000 ticks, or at the end of a log, or of a "
        "list of contacts or meetings.",
        None,
    )
    measure: Measure = key("What is measured.", Measure())

    @model_validator(mode="before")
    @classmethod
    def _no_problem_needs_no_data(cls, given: Any) -> Any:
        if isinstance(given, dict) and spelled_out(given.get("problem")) == {"kind": "none"}:
            return {"data": {"kind": "normal", "std": 0}} | given
        return given


_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "string_type": "text",
    "bool_type": "true or false",
    "list_type": "a list",
    "dict_type": "a mapping",
    "model_type": "a mapping",
    "model_attributes_type": "a mapping",
    "union_tag_not_found": "a mapping",
}
_BOUNDS = {
    "greater_than": "greater than",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}


def validate(tree: Any, model: Any = Settings) -> Any:
    try:
        return model.model_validate(tree)
    except ValidationError as failure:
        errors = [(_key_of(error, tree), error) for error in failure.errors()]
    # The branches of a union each complain; the one that got furthest is the one that was meant.
    first = errors[0][0]
    rivals = [(key, error) for key, error in errors if key[: len(first)] == first]
    key, error = max(rivals, key=lambda one: (len(one[0]), _expected(one[1]) is None))
    if _expected(error) is None:
        raise InputError(_cause(error), *key)
    options = dict.fromkeys(str(_expected(rival)) for place, rival in rivals if place == key)
    raise InputError(f"must be {' or '.join(options)}, not {_shown(error['input'])}", *key)


def _key_of(error: ErrorDetails, tree: Any) -> Key:
    """The error's place in the user's own tree, without pydantic's names for union branches."""
    key: list[str | int] = []
    tagged = False
    step: Any
    for step in error["loc"]:
        if isinstance(tree, dict) and tree.get("kind") == step and not tagged:
            tagged = True  # `{kind: edges, edges: …}` has its tag for a key too
        elif (isinstance(tree, dict) and step in tree) or (
            isinstance(tree, list) and type(step) is int
        ):
            key.append(step)
            tree, tagged = tree[step], False
    if error["type"] == "missing":
        key.append(error["loc"][-1])
    return (*key, *getattr(error.get("ctx", {}).get("error"), "key", ()))


def _expected(error: ErrorDetails) -> str | None:
    if error["type"] == "literal_error":
        return str(error["ctx"]["expected"])
    return _EXPECTED.get(error["type"])


def _cause(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return "this key is required"
    if kind in _BOUNDS:
        (bound,) = context.values()
        shown = f"{bound:,}" if isinstance(bound, int) else f"{bound:g}"
        limit = " (a stated limit)" if kind == "less_than_equal" and bound >= 1000 else ""
        return f"must be {_BOUNDS[kind]} {shown}{limit}, not {_shown(error['input'])}"
    message = error["msg"].replace("Input should", "must").replace(" after validation", "")
    return message[0].lower() + message[1:]


def _shown(value: Any) -> str:
    if isinstance(value, bool | None):
        return "empty" if value is None else str(value).lower()
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a mapping"
    return quoted(value) if isinstance(value, str) else quoted(value)[1:-1]
