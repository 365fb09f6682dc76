"""Pieces of HTML. All text from the log is escaped here."""

import base64
import io
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from mfdist._report.summary import Table

MOST_ROWS = 2000
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 1340px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em } h2 { font-size: 1.2em; margin: 2em 0 .3em }
p { color: #555; margin: .4em 0 } summary { cursor: pointer }
.table { overflow: auto; max-height: 80vh; margin: .8em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25em .8em; border-bottom: 1px solid #e6e6e6; text-align: right;
         white-space: nowrap; vertical-align: top }
th { position: sticky; top: 0; background: #f4f4f4 }
.words { text-align: left; white-space: pre-wrap; min-width: 8em; max-width: 40em }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(400px, 100%), 1fr));
         gap: 1.2em; margin-top: .8em }
figure { margin: 0 } figcaption { font-weight: 600 } img { width: 100% }
.key span { display: inline-block; margin-right: 1.2em }
.key i { display: inline-block; width: .8em; height: .8em; margin-right: .4em }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def document(title: str, parts: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        + "\n".join([element("h1", title), *parts])
        + "\n</body>\n</html>\n"
    )


def element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def folded(summary: str, content: str) -> str:
    return f"<details>{element('summary', summary)}{content}</details>"


def table(content: Table) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        openings = [f'{tag} class="words"'] * content.labels + [tag] * len(content.header)
        pairs = zip(openings, cells, strict=False)
        return f"<tr>{''.join(f'<{start}>{escape(cell)}</{tag}>' for start, cell in pairs)}</tr>"

    lines = [line("th", content.header), *(line("td", row) for row in content.rows[:MOST_ROWS])]
    html = '<div class="table"><table>\n' + "\n".join(lines) + "\n</table></div>"
    if len(content.rows) > MOST_ROWS:
        html += element("p", f"The first {MOST_ROWS:,} of {len(content.rows):,} rows.")
    return html


def key(colours: Mapping[str, str]) -> str:
    entries = (
        f'<span><i style="background:{colour}"></i>{escape(name)}</span>'
        for name, colour in colours.items()
    )
    return f'<p class="key">{"".join(entries)}</p>'


def figure(caption: str, axes: Any, below: str = "") -> str:
    svg = io.BytesIO()
    axes.figure.savefig(svg, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    description = escape(f"{axes.get_ylabel()} against {axes.get_xlabel()}")
    image = f'<img alt="{description}" src="{source}">'
    return f"<figure>{element('figcaption', caption)}{image}{below}</figure>"


def gallery(figures: Iterable[str]) -> str:
    return f'<div class="plots">{"".join(figures)}</div>'
