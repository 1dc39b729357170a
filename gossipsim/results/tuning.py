"""Which of an algorithm's candidates did best on the tuning trials, and what to say about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gossipsim.base.words import in_words
from gossipsim.results.intervals import estimate
from gossipsim.results.series import Series
from gossipsim.results.summary import RuledOut


@dataclass(frozen=True, eq=False)
class Tuning:
    """The tuning trials of one algorithm in one case."""

    place: int  # of the algorithm in its case
    candidates: list[Series]

    @cached_property
    def best(self) -> Series | None:
        """Of those that count, or else of those that come closest. Of equals, the first listed."""
        sound = [one for one in self.candidates if one.has(one.error_column)]
        return min(sound, key=_merit, default=None)

    @property
    def used(self) -> Series:
        return self.best or self.candidates[0]

    def rows(self) -> Iterator[dict[str, Any]]:
        for one in self.candidates:
            mean, _, low, high = estimate(one.values(one.error_column))
            row = one.names | {
                "values": one.algorithm.tuned,
                "metric": one.error_column,
                "error": mean,
                "ci_low": low,
                "ci_high": high,
                **{name: len(one.with_status(name)) for name in ("ok", "diverged", "failed")},
                "best": one is self.best,
            }
            if (measure := one.case.settings.measure).by or measure.lifetime_days:
                score = one.mean(one.judged_by)
                row |= {"judged_by": one.judged_by, "score": score, "ruled_out": _ruled_out(one)}
            yield row

    def edges(self) -> Iterator[str]:
        """The best values beyond which the list has none, such as "rho above 10"."""
        for name, value in self.best.algorithm.tuned.items() if self.best else ():
            if side := self._edge(name, value):
                yield in_words({name: value}).replace("=", side)

    def _edge(self, name: str, value: Any) -> str | None:
        tried = [one.algorithm.tuned[name] for one in self.candidates]
        numbers = {one for one in tried if type(one) in (int, float)}
        no_effect = all(
            one.has(one.error_column) and _merit(one) == _merit(self.used)
            for one in self.candidates
            if one.algorithm.tuned | {name: value} == self.used.algorithm.tuned
        )
        # No setting goes below 0.
        if len(numbers) < 2 or type(value) not in (int, float) or no_effect or value == 0:
            return None
        return {min(numbers): "below", max(numbers): "above"}.get(value)


def _ruled_out(candidate: Series) -> RuledOut | None:
    """By the means alone, since tuning must pick one value however close they are."""
    measure = candidate.case.settings.measure
    if candidate.judged_by_cost and candidate.error > measure.target:
        return "off target"
    if measure.lifetime_days and not candidate.has_radio:
        return "no radio"
    if measure.lifetime_days and (candidate.mean("battery_days") or 0) < measure.lifetime_days:
        return "short life"
    return None if candidate.has(candidate.judged_by) else "no value"


def _merit(candidate: Series) -> tuple[int, float]:
    """The lowest is the best."""
    if (why := _ruled_out(candidate)) is None:
        return 0, candidate.badness(candidate.judged_by)
    return (1, candidate.badness("battery_days")) if why == "short life" else (2, candidate.error)
