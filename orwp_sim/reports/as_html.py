"""A report as one web page, with its figures inside it and no script."""

import base64
from html import escape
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

_STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 60em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: break-word; }
h1 { font-size: 1.7em; line-height: 1.2; }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ccd2da; }
.table { overflow-x: auto; margin: 1em 0; }
table { border-collapse: collapse; width: 100%; font-size: 0.9em; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 0.25em 0.6em; }
th { border-bottom: 2px solid #1c2430; }
tbody tr:nth-child(even) { background: #f3f5f8; }
figure { margin: 1.5em 0; text-align: center; break-inside: avoid; }
img { max-width: 100%; max-height: 36em; }
figcaption, caption { font-size: 0.9em; color: #4a5563; }
caption { text-align: left; padding: 0.25em 0.6em; }
pre { overflow-x: auto; padding: 0.6em; background: #f3f5f8; font-size: 0.85em; }
"""


def _block(block: Block, folder: Path) -> str:
    match block:
        case Heading(text):
            return f"<h2>{escape(text)}</h2>"
        case Paragraph():
            return f"<p>{escape(block.plain)}</p>"
        case Code(text):
            return f"<pre>{escape(text)}</pre>"
        case References(works):
            entries = "".join(f"<p>[{work.number}] {escape(work.text)}</p>" for work in works)
            return f"<h2>References</h2>{entries}<pre>{escape(block.bibtex)}</pre>"
        case Items(texts):
            return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>"
        case TextTable(titles, rows):
            head = "".join(f'<th scope="col">{escape(title)}</th>' for title in titles)
            lines = ("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>\n" for row in rows)
            table = f"<caption>{escape(block.caption)}</caption><thead><tr>{head}</tr></thead>"
            body = f"<tbody>{''.join(lines)}</tbody>"
            return f'<div class="table"><table id="table-{block.label}">{table}{body}</table></div>'
        case Illustration(file, caption, label):
            content = base64.b64encode((folder / file).read_bytes()).decode()
            image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{content}">'
            return f'<figure id="figure-{label}">{image}<figcaption>{escape(caption)}</figcaption></figure>'


def written(document: Document, folder: Path) -> str:
    """The figures are read from the `folder`."""
    lines = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(document.title)}</title>",
        f"<style>{_STYLE}</style>",
        f"<h1>{escape(document.title)}</h1>",
        *(_block(block, folder) for block in document.labelled()),
        "</html>\n",
    ]
    return "\n".join(lines)
