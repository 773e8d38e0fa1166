"""A report as a LaTeX article, with its figures in a folder beside it. pdfLaTeX, XeLaTeX and LuaLaTeX all take it."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from orwp_sim.reports.document import (
    Block,
    Code,
    Document,
    Heading,
    Illustration,
    Items,
    Paragraph,
    References,
    TextTable,
)

_MOST_UNBROKEN_ROWS = 18
_PREAMBLE = r"""\documentclass[a4paper,10pt]{article}
\usepackage{iftex}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \usepackage{lmodern}
\fi
\usepackage[margin=2.5cm]{geometry}
\usepackage{array,booktabs,float,graphicx,longtable}
% A letter that these fonts lack is shown by its number. If your font has it, write #2 in place of [U+#1].
\newcommand{\otherletter}[2]{[U+#1]}
\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{\dimexpr#1\linewidth-2\tabcolsep\relax}}
\setlength{\emergencystretch}{3em}
\setlength{\parindent}{0pt}
\setlength{\parskip}{\medskipamount}
% The BibTeX entries for the citations are in references.bib, in the folder of the figures.
"""
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after a line break or \item, they would be read as options
    "_": r"\_\allowbreak{}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    "μ": r"\textmu{}",  # the Greek letter, which many write for the micro sign
}
_IN_THE_FONTS = {*map(chr, range(0x20, 0x7F)), *map(chr, range(0xA1, 0x17F)), *"–—‘’“”„€…•†‡‰™←↑→↓"} - set("ĦħĸĿŀŉŦŧ")
_GREEK = "αβγδεζηθικλνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_MATHS = {"−": "-", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "∞": r"\infty", "√": r"\surd"}
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}


def _letter(letter: str) -> str:
    if letter in _SIGNS:
        return _SIGNS[letter]
    if letter in _IN_THE_FONTS:
        return letter
    if letter in _MATHS:
        return rf"\ensuremath{{{_MATHS[letter]}}}"
    if letter in _GREEK:
        name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
        return rf"\ensuremath{{\{name.title() if letter.isupper() else name.lower()}}}"
    if script := _SCRIPTS.get(unicodedata.decomposition(letter).partition(" ")[0]):
        return f"{script}{{{_text(unicodedata.normalize('NFKC', letter))}}}"
    return rf"\otherletter{{{ord(letter):04X}}}{{{letter if letter.isprintable() else ''}}}\allowbreak{{}}"


def _text(words: str) -> str:
    escaped = "".join(map(_letter, unicodedata.normalize("NFC", " ".join(words.split()))))
    without_ligatures = re.sub(r"([-,'])(?=\1)", r"\1{}", escaped)
    return re.sub(r"(?<=\w)([./])(?=[a-z])", r"\1\\allowbreak{}", without_ligatures)


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(_text, cells)) + r" \\"


def _table(table: TextTable) -> list[str]:
    """A long one breaks across pages. A short one is a plain table, which a paper with two columns allows too."""
    columns = "".join(f"L{{{0.999 * width / sum(table.widths):.4f}}}" for width in table.widths)
    caption = rf"\caption{{{_text(table.caption)}}}\label{{tab:{table.label}}}"
    head = [r"\toprule", _row(table.titles), r"\midrule"]
    body = [*map(_row, table.rows), r"\bottomrule"]
    if len(table.rows) > _MOST_UNBROKEN_ROWS:
        heads = [*head, r"\endfirsthead", *head, r"\endhead"]
        return [rf"{{\small\begin{{longtable}}{{{columns}}}", caption + r"\\", *heads, *body, r"\end{longtable}}"]
    tabular = [rf"\begin{{tabular}}{{{columns}}}", *head, *body, r"\end{tabular}"]
    return [r"\begin{table}[H]\centering\small", caption + r"\smallskip", *tabular, r"\end{table}"]


def _figure(figure: Illustration, folder: Path) -> list[str]:
    size = r"width=\linewidth,height=0.42\textheight,keepaspectratio"
    if figure.width_cm:
        size = f"width={figure.width_cm:g}cm"
    return [
        r"\begin{figure}[H]\centering",
        rf"\includegraphics[{size}]{{{folder.name}/{figure.file}}}",
        rf"\caption{{{_text(figure.caption)}}}\label{{fig:{figure.label}}}",
        r"\end{figure}",
    ]


def _code_line(line: str) -> str:
    """Not verbatim, which a user's text could end."""
    indent = len(line) - len(line.lstrip())
    return r"\mbox{}" + "~" * indent + _text(line).replace("'", r"\textquotesingle{}") + r"\par"


def _lines(block: Block, folder: Path) -> list[str]:
    match block:
        case Heading(text):
            return [rf"\section*{{{_text(text)}}}"]
        case Paragraph():
            parts = (_text(part) if isinstance(part, str) else rf"\cite{{{part.key}}}" for part in block.parts)
            return [" ".join(parts)]
        case Code(text):
            start = r"\begin{flushleft}\ttfamily\small\setlength{\parskip}{0pt}"
            return [start, *map(_code_line, text.splitlines()), r"\end{flushleft}"]
        case References(works):
            return [
                r"\begin{thebibliography}{9}",
                *(rf"\bibitem{{{work.key}}} {_text(work.text)}" for work in works),
                r"\end{thebibliography}",
            ]
        case Items(texts):
            return [r"\begin{itemize}", *(rf"\item {_text(text)}" for text in texts), r"\end{itemize}"]
        case TextTable():
            return _table(block)
        case Illustration():
            return _figure(block, folder)


def written(document: Document, folder: Path) -> str:
    """It refers to the figures in the `folder`."""
    parts = [
        _PREAMBLE + r"\begin{document}",
        rf"\begin{{center}}\LARGE {_text(document.title)}\end{{center}}",
        *("\n".join(_lines(block, folder)) for block in document.labelled(numbered=False)),
        "\\end{document}\n",
    ]
    return "\n\n".join(parts)
