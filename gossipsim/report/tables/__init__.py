"""The results as text and tables of text, for the terminal, the page, Markdown and LaTeX."""

from gossipsim.report.tables import costs, errors, field
from gossipsim.report.tables.layout import Summary, TextTable
from gossipsim.report.tables.prose import answers, findings, notes, overview
from gossipsim.results.earlier import with_verdicts

__all__ = ["Summary", "TextTable", "answers", "findings", "notes", "overview", "text_tables"]


def text_tables(summary: Summary) -> list[TextTable]:
    summary = with_verdicts(summary)
    made = [errors.accuracy(summary), errors.further_metrics(summary), errors.differences(summary)]
    made += [errors.parameters(summary), errors.tuning(summary), costs.memory(summary)]
    made += costs.communication(summary)
    made += [field.air(summary), field.energy(summary), field.deployment(summary)]
    return [table for table in made if table.groups]
