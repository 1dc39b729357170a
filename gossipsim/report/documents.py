"""The tables as Markdown and as LaTeX."""

import re

from gossipsim.base.errors import printable
from gossipsim.report import tables
from gossipsim.report.tables import Summary, TextTable

_LATEX = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        **{letter: f"{{{letter}}}" for letter in "[]*"},  # after `\\`, these would be arguments
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        "≤": r"$\le$",
        "–": "--",
        "ρ": r"$\rho$",
        "α": r"$\alpha$",
        "β": r"$\beta$",
    }
)


def _md(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|$&~#]", r"\\\g<0>", text.strip())


def markdown(summary: Summary) -> str:
    parts = [f"# {_md(printable(summary['name']))}", _md(tables.overview(summary))]
    parts += map(_md, [*tables.notes(summary), *tables.answers(summary)])
    for table in tables.text_tables(summary):
        rule = [":--" if k < table.labels else "--:" for k in range(len(table.columns))]
        body = [list(map(_md, row)) for group in table.groups for row in group]
        lines = [f"| {' | '.join(row)} |" for row in [list(map(_md, table.columns)), rule, *body]]
        parts += [f"## {table.title}", "\n".join(lines), _md(table.caption)]
    if findings := [f"- {_md(printable(one['text']))}" for one in summary["findings"]]:
        parts += ["## Findings", "\n".join(findings)]
    return "\n\n".join(filter(None, parts)) + "\n"


def latex(summary: Summary) -> str:
    made = map(_latex_table, tables.text_tables(summary))
    return "\n\n".join([r"% Needs \usepackage{booktabs}", *made]) + "\n"


def _latex_table(table: TextTable) -> str:
    def line(cells: list[str]) -> str:
        indent = r"\quad " * cells[0].startswith(" ")
        return indent + " & ".join(cell.strip().translate(_LATEX) for cell in cells) + r" \\"

    alignment = "l" * table.labels + "r" * (len(table.columns) - table.labels)
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{table.title}. {table.caption.translate(_LATEX)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            line(table.columns),
            *(text for group in table.groups for text in [r"\midrule", *map(line, group)]),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )
