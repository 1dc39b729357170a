"""The tables as Markdown and as LaTeX."""

import re

from gossipsim.base.errors import printable
from gossipsim.report import sheets
from gossipsim.report.sheets import Sheet, Summary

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
    parts = [f"# {_md(printable(summary['name']))}", _md(sheets.overview(summary))]
    parts += map(_md, [*sheets.notes(summary), *sheets.answers(summary)])
    for sheet in sheets.sheets(summary):
        rule = [":--" if k < sheet.labels else "--:" for k in range(len(sheet.columns))]
        body = [list(map(_md, row)) for group in sheet.groups for row in group]
        lines = [f"| {' | '.join(row)} |" for row in [list(map(_md, sheet.columns)), rule, *body]]
        parts += [f"## {sheet.title}", "\n".join(lines), _md(sheet.caption)]
    if findings := [f"- {_md(printable(one['text']))}" for one in summary["findings"]]:
        parts += ["## Findings", "\n".join(findings)]
    return "\n\n".join(filter(None, parts)) + "\n"


def latex(summary: Summary) -> str:
    tables = map(_latex_table, sheets.sheets(summary))
    return "\n\n".join([r"% Needs \usepackage{booktabs}", *tables]) + "\n"


def _latex_table(sheet: Sheet) -> str:
    def line(cells: list[str]) -> str:
        indent = r"\quad " * cells[0].startswith(" ")
        return indent + " & ".join(cell.strip().translate(_LATEX) for cell in cells) + r" \\"

    alignment = "l" * sheet.labels + "r" * (len(sheet.columns) - sheet.labels)
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{sheet.title}. {sheet.caption.translate(_LATEX)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            line(sheet.columns),
            *(text for group in sheet.groups for text in [r"\midrule", *map(line, group)]),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )
