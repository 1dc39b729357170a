"""A results folder, read back. Reports are drawn from this and nothing else."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

from gossipsim.base.errors import InputError
from gossipsim.results.files import DAMAGED, REPLAY, SUMMARY, read_json
from gossipsim.results.summary import Summary
from gossipsim.results.table import Table, distinct_rows, read_csv


class StoredResults:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        if not (self.folder / SUMMARY).is_file():
            # This is slow to import, and drawing needs none of it.
            from gossipsim.results.manifest import MANIFEST, how_to_resume

            cause = "is not a results folder"
            if (self.folder / MANIFEST).is_file():
                cause = f"holds an unfinished run; finish it with: {how_to_resume(self.folder)}"
            raise InputError(cause, file=str(folder))
        self.summary: dict[str, Any] = read_json(self.folder / SUMMARY)
        self._records = _as_records(self.summary, self.folder / SUMMARY)

    def _table(self, name: str) -> Table:
        table = read_csv(self.folder / f"{name}.csv", texts=("algorithm", "node"))
        cases = self._records.cases
        try:
            for row in table:  # a swept value such as "1" must come back as it was
                row.update(cases[row["cell"]].values)
        except (KeyError, IndexError, TypeError):
            cause = "is damaged; --resume writes it again"
            raise InputError(cause, file=str(self.folder / f"{name}.csv")) from None
        return table

    @cached_property
    def trials(self) -> Table:
        """A row for each algorithm and trial."""
        return self._table("trials")

    @cached_property
    def curves(self) -> Table:
        """The metrics at every checkpoint of every trial."""
        return self._table("curves")

    @cached_property
    def mean_curves(self) -> Table:
        """The curves' means and their 10th and 90th percentiles over the trials."""
        return self._table("mean_curves")

    @cached_property
    def nodes(self) -> Table:
        """A row for each algorithm and node, at the end of the first trial."""
        return self._table("nodes")

    @cached_property
    def tracking(self) -> Table:
        """The answer and the estimates along the first trial; empty unless the readings change."""
        return self._table("tracking") if (self.folder / "tracking.csv").exists() else Table()

    @property
    def accuracy(self) -> Table:
        """Final errors, with standard deviations and 95% confidence intervals."""
        return Table(self.summary["tables"]["accuracy"])

    @property
    def differences(self) -> Table:
        """Paired differences of the final error, for every two algorithms."""
        return Table(self.summary["tables"]["differences"])

    @property
    def memory(self) -> Table:
        """The state, protocol buffers, data and list of neighbours that a node holds."""
        return Table(self.summary["tables"]["memory"])

    @property
    def communication(self) -> Table:
        """Traffic in a trial, and the cost of reaching the target error."""
        return Table(self.summary["tables"]["communication"])

    @property
    def energy(self) -> Table:
        """Air time, charge and battery life; empty without a radio."""
        return Table(self.summary["tables"].get("energy", ()))

    @property
    def deployment(self) -> Table:
        """Error, memory and cost side by side; empty without a radio, flooding or a tree."""
        return Table(self.summary["tables"].get("deployment", ()))


def _as_records(stored: dict[str, Any], path: Path) -> Summary:
    try:
        summary = Summary.model_validate(stored)
    except ValueError:
        raise InputError(DAMAGED, file=str(path)) from None
    if any("parameters" not in row for row in stored["tables"]["accuracy"]):
        from gossipsim.results.upgrade import add_verdicts  # slow, and only 0.1.0 needs it

        add_verdicts(summary)
    return summary


def summary_of(results: StoredResults) -> Summary:
    """For the reports. Users get the file's own content, as `results.summary`."""
    return results._records


def memory_by_degree(results: StoredResults) -> list[dict[str, Any]]:
    """Reads no more of nodes.csv than this takes, since it may have a million rows."""
    columns = ("algorithm", "cell", "degree", "state_floats")
    return distinct_rows(results.folder / "nodes.csv", columns, texts=columns[:1])


def stored_replay(results: StoredResults) -> dict[str, Any] | None:
    path = results.folder / REPLAY
    return read_json(path, "graphs", "runs") if path.is_file() else None
