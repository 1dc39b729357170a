"""Keeps the names of users' metrics clear of those that a results folder already uses."""

from gossipsim.base.errors import InputError, quoted
from gossipsim.metrics.meter import TESTS, TRACKED
from gossipsim.results.exports import FINAL
from gossipsim.scenario.plan import Plan

_TAKEN = {
    *(*FINAL, *TESTS, *TRACKED, "algorithm", "cell", "trial", "status", "engine"),
    *(
        "kind",
        "protocol",
        "parameters",
        "tuned",
        "ok",
        "diverged",
        "failed",
    ),  # of the accuracy table
    *("label", "colour", "dashes"),  # of a line in the page's charts
    *("memory", "tuning", "tracking", "error_ticks", "error_time", "error_bytes"),  # figures
}
_ENDINGS = ("", "_low", "_high", "_std", "_ci_low", "_ci_high", "_median")


def require_free_names(plan: Plan) -> None:
    names = {metric.name for case in plan.cases for metric in case.algorithms[0].metrics}
    taken = _TAKEN | plan.cases[0].values.keys()
    for name in sorted(names):
        others = taken | (names - {name})
        if name in {other + ending for other in others for ending in _ENDINGS}:
            raise InputError(f"the results already use the name {quoted(name)}; rename the metric")
