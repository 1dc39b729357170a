"""The tables as Markdown and as LaTeX."""

import re
from dataclasses import replace

from gossipsim.base.errors import printable
from gossipsim.report import tables
from gossipsim.report.latex_text import latex_text
from gossipsim.report.tables import Summary, TextTable

_ROWS_ON_A_PAGE = 40
# In characters of LaTeX. TeX sets a row or a caption as one line, and refuses one metres long.
_WIDEST_CELL = 400
_WIDEST_CAPTION = 1200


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
    if findings := [f"- {_md(one['text'])}" for one in tables.findings(summary)]:
        parts += ["## Findings", "\n".join(findings)]
    return "\n\n".join(filter(None, parts)) + "\n"


def latex(summary: Summary) -> str:
    made = [
        "\n\\clearpage\n".join(map(_latex_table, _pages(table)))
        for table in tables.text_tables(summary)
    ]
    return "\n\n".join([r"% Needs \usepackage{booktabs}", *made]) + "\n"


def _pages(table: TextTable) -> list[TextTable]:
    """A float cannot run over a page, so a long table becomes several."""
    pages: list[list[list[list[str]]]] = [[]]
    for group in table.groups:
        if pages[-1] and sum(map(len, pages[-1])) + len(group) > _ROWS_ON_A_PAGE:
            pages.append([])
        pages[-1].append(group)
    continued = replace(table, title=f"{table.title}, continued", caption="")
    return [replace(continued if k else table, groups=page) for k, page in enumerate(pages)]


def _latex_table(table: TextTable) -> str:
    def line(cells: list[str]) -> str:
        indent = r"\quad " if cells[0].startswith(" ") else ""
        texts = (latex_text(cell.strip(), _WIDEST_CELL) for cell in cells)
        return indent + " & ".join(texts) + r" \\"

    alignment = "l" * table.labels + "r" * (len(table.columns) - table.labels)
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{table.title}. {latex_text(table.caption, _WIDEST_CAPTION)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            line(table.columns),
            *(text for group in table.groups for text in [r"\midrule", *map(line, group)]),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )
