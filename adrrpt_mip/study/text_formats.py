"""A table as CSV, Markdown, LaTeX or plain text. In each of them, what a user typed stays text."""

import csv
import io
import itertools
import re
import textwrap
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from adrrpt_mip.report.exports import inert
from adrrpt_mip.results.summary import printable
from instances.problem.files import FORMAT_VERSION

Headings = Mapping[str, tuple[str, str]]  # for each column, its heading and the format of its numbers

Place = tuple[int, str]  # of a cell: its row's position, and its column

DAGGER = "\N{DAGGER}"
P_VALUE = "#.4f"  # the format of a probability, which is never printed as 0

_LEAST_P = 0.0001
_NARROWEST_HEADING = 7  # in characters; longer ones are broken into lines
_LINES_ON_A_PAGE = 40  # of LaTeX, which cannot break a `tabular`
_STAMP = f"adrrpt-table, version {FORMAT_VERSION}"
_MARKDOWN_SPECIAL = re.compile(r"[\\`*_\[\]<>|&~$]")
_OPENING_QUOTE = re.compile(r"(?<=[ (])\{'\}")
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega"
)
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
# In text, pdfLaTeX either stops at these or takes them from a font that is often of Type 3. In mathematics it has them.
_AS_MATHEMATICS = {
    **{
        unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('MBD', 'MD')}"): f"\\{name}"
        for case, names in (("SMALL", _GREEK), ("CAPITAL", _GREEK_CAPITALS))
        for name in names.split()
    },
    **{"≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "±": r"\pm", "·": r"\cdot", "∞": r"\infty"},
    **{"→": r"\rightarrow", "∈": r"\in", "°": r"^\circ", "²": "^2", "³": "^3", "$": r"\$", DAGGER: r"\dagger"},
    **{"\N{MULTIPLICATION SIGN}": r"\times", "\N{MINUS SIGN}": "-", "\N{MICRO SIGN}": r"\mu"},
}
_LATEX_SPECIAL = str.maketrans(
    {
        **{character: f"${command}$" for character, command in _AS_MATHEMATICS.items()},
        **{character: f"\\{character}" for character in "&%#_{}"},
        **{character: f"{{{character}}}" for character in "[]*`'"},  # after \\ or in pairs, these would mean more
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "\N{NO-BREAK SPACE}": "~",
    }
)


@dataclass(frozen=True)
class Trimmings:
    """What a printed table has besides its cells. LaTeX prints the columns `grouped_by` as subheadings."""

    name: str = ""
    caption: str | None = None
    notes: Sequence[str] = ()
    bold: Collection[Place] = ()
    marks: Mapping[Place, str] = field(default_factory=dict)
    grouped_by: Sequence[str] = ()


class _Markup(NamedTuple):
    """How a format writes text, a number, a number in bold, a mark after a cell, and a missing value."""

    text: Callable[[str], str]
    number: Callable[[str], str] = str
    bold: Callable[[str], str] = "**{}**".format
    mark: Callable[[str], str] = str
    blank: str = "-"


_BARE = Trimmings()


def as_csv(table: pd.DataFrame) -> str:
    """Return the table with its numbers unrounded. The byte order mark makes Excel read it as UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*table.columns, "format_version"])
    writer.writerows([*map(_csv_cell, row), FORMAT_VERSION] for row in table.itertuples(index=False))
    return "\ufeff" + text.getvalue()


def _csv_cell(value: Any) -> object:
    if pd.isna(value):
        return ""
    return int(value) if isinstance(value, float) and value.is_integer() else inert(value)


def as_markdown(table: pd.DataFrame, headings: Headings, trimmings: Trimmings = _BARE) -> str:
    """Return a pipe table, with its caption above it and its notes below."""
    columns = _cells(table, headings, trimmings, _Markup(_markdown_text))
    titles = [[_markdown_text(_plain_spaces(headings[name][0]))] for name in table.columns]
    head, *body = _aligned(table, headings, titles, columns)
    rule = [
        "-" * max(len(cell) - 1, 2) + (":" if headings[name][1] else "-")
        for name, cell in zip(table.columns, head, strict=True)
    ]
    rows = "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))
    caption = [f"Table: {_markdown_text(_one_line(trimmings.caption))}"] if trimmings.caption else []
    notes = (_markdown_text(printable(note)) for note in trimmings.notes)
    return "\n\n".join([*caption, rows, *notes, f"<!-- {_STAMP} -->\n"])


def _markdown_text(text: str) -> str:
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", text)


def as_latex(table: pd.DataFrame, headings: Headings, trimmings: Trimmings = _BARE) -> str:
    """Return a `tabular` with booktabs' rules and its notes, in a float if it has a caption. A long one is split."""
    markup = _Markup(
        _latex_text,
        number=lambda number: f"${_latex_number(number)}$",
        bold=lambda number: rf"{{\boldmath${_latex_number(number)}$}}",
        mark=lambda mark: rf"\rlap{{\textsuperscript{{{_latex_text(mark)}}}}}" if mark == DAGGER else _latex_text(mark),
        blank="--",
    )
    grouped_by = list(trimmings.grouped_by)
    titles = [", ".join(map(str, labels)) for labels in table[grouped_by].to_numpy()]
    if len(set(titles)) == len(titles):  # a subheading for each row would only lengthen the table
        grouped_by, titles = [], [""] * len(table)
    table = table.drop(columns=grouped_by)
    columns = _cells(table, headings, trimmings, markup)
    rows = [" & ".join(row) + r" \\" for row in _aligned(table, headings, [[]] * len(columns), columns)]
    sides = ["r" if headings[name][1] else "l" for name in table.columns]
    head = " & ".join(_latex_heading(headings[name][0], side) for name, side in zip(table.columns, sides, strict=True))
    lines = [rf"% {_STAMP}; needs \usepackage{{booktabs}}, and graphicx to shrink a table that is too wide"]
    pages = list(_pages(rows, titles, len(sides)))
    for number, body in enumerate(pages):
        tabular = [rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\toprule", head + r" \\", r"\midrule", *body]
        page = _fitted([*tabular, r"\bottomrule", r"\end{tabular}%"], trimmings.notes)
        if trimmings.caption:
            lines += _float(page, trimmings, is_first=number == 0)
        else:
            lines += [r"\par\bigskip"] * (number > 0) + page
    return "\n".join([*lines, ""])


def _pages(rows: list[str], titles: list[str], width: int) -> Iterator[list[str]]:
    """Yield the lines of each page's body. Rows of one title stand under it, and on one page if they fit."""
    page: list[str] = []
    for title, titled in itertools.groupby(zip(titles, rows, strict=True), key=lambda pair: pair[0]):
        group = [row for _, row in titled]
        subheading = [rf"\multicolumn{{{width}}}{{l}}{{\itshape {_latex_text(printable(title))}}} \\"] if title else []
        for first in range(0, len(group), _LINES_ON_A_PAGE):
            part = subheading + group[first : first + _LINES_ON_A_PAGE]
            if page and len(page) + len(part) > _LINES_ON_A_PAGE:
                yield page
                page = []
            page += [r"\addlinespace", *part] if page else part
    yield page


def _fitted(tabular: list[str], notes: Sequence[str]) -> list[str]:
    """Return one box as wide as the text, so that it can go wherever a bare `tabular` can."""
    return [
        r"\noindent\begin{minipage}{\linewidth}\centering\small\setlength{\tabcolsep}{4pt}",
        r"\sbox0{%",
        *tabular,
        "}",
        r"\ifdim\wd0>\linewidth\ifdefined\resizebox\setbox0=\hbox{\resizebox{\linewidth}{!}{\box0}}\fi\fi",
        r"\usebox0\par\smallskip\footnotesize\raggedright",
        *(_OPENING_QUOTE.sub("{`}", _latex_text(printable(note))) + r"\par" for note in notes),
        r"\end{minipage}",
    ]


def _float(page: list[str], trimmings: Trimmings, *, is_first: bool) -> list[str]:
    caption = _latex_text(_one_line(trimmings.caption or ""))
    if is_first:
        above = rf"\caption{{{caption}}}\label{{tab:{trimmings.name}}}"
    else:
        above = r"\centerline{\tablename~\thetable, continued}"
    return [r"\begin{table}[htbp]", above + r"\smallskip", *page, r"\end{table}"]


def _latex_heading(heading: str, side: str) -> str:
    lines = [_latex_text(line) for line in _wrapped(heading, _NARROWEST_HEADING)]
    stacked = r"\\".join(lines)
    return stacked if len(lines) == 1 else rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _latex_text(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", text.translate(_LATEX_SPECIAL))


def _latex_number(number: str) -> str:
    return number.replace(",", "{,}").replace("%", r"\%")


def as_text(table: pd.DataFrame, headings: Headings, trimmings: Trimmings | None = None) -> str:
    """Return columns for a terminal. A table with trimmings is a wide one, so its headings take several lines."""
    columns = _cells(table, headings, trimmings or _BARE, _Markup(str, bold=str))
    titles = [[headings[name][0]] for name in table.columns]
    if trimmings is not None:
        widths = (max([_NARROWEST_HEADING, *map(len, cells)]) for cells in columns)
        titles = [
            list(map(_plain_spaces, _wrapped(title, width))) for (title,), width in zip(titles, widths, strict=True)
        ]
    return "\n".join("  ".join(row).rstrip() for row in _aligned(table, headings, titles, columns))


def _wrapped(heading: str, width: int) -> list[str]:
    return textwrap.wrap(heading, width, break_long_words=False, break_on_hyphens=False)


def _plain_spaces(text: str) -> str:
    return text.replace("\N{NO-BREAK SPACE}", " ")


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def _cells(table: pd.DataFrame, headings: Headings, trimmings: Trimmings, markup: _Markup) -> list[list[str]]:
    """Return the table's body, column by column."""

    def cell(value: Any, place: Place) -> str:
        form = headings[place[1]][1]
        if pd.isna(value):
            return markup.blank
        if form == P_VALUE and value < _LEAST_P:
            written = markup.number(f"<{_LEAST_P}")
        elif form:
            written = (markup.bold if place in trimmings.bold else markup.number)(format(value, form))
        else:
            written = markup.text(printable(str(value)))
        return written + markup.mark(trimmings.marks[place]) if place in trimmings.marks else written

    return [[cell(value, (row, name)) for row, value in enumerate(table[name])] for name in table.columns]


def _aligned(
    table: pd.DataFrame, headings: Headings, titles: list[list[str]], columns: list[list[str]]
) -> list[list[str]]:
    """Return the rows of the titles' lines and of the body, padded so that they line up."""
    height, padded = max(map(len, titles)), []
    for name, title, body in zip(table.columns, titles, columns, strict=True):
        cells = [*itertools.repeat("", height - len(title)), *title, *body]
        width = max(map(len, cells), default=0)
        padded.append([cell.rjust(width) if headings[name][1] else cell.ljust(width) for cell in cells])
    return [list(row) for row in zip(*padded, strict=True)]
