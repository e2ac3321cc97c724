"""A document as one HTML page that needs nothing else."""

import base64
import html
from collections.abc import Iterator

from app.report import document as d
from app.report.document import Block, Document, Facts, Heading, Plot, Table, Text

_STYLE = f"""
body {{ font: 15px/1.5 system-ui, "Segoe UI", "DejaVu Sans", sans-serif; color: {d.INK}; background: #fff;
  max-width: 56rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }}
h1 {{ margin: 0; font-size: 1.9rem; }}
h2 {{ color: {d.ACCENT}; border-bottom: 1px solid {d.LINE}; margin: 2rem 0 .6rem; font-size: 1.25rem; }}
h3 {{ margin: 1.3rem 0 .3rem; font-size: 1rem; }}
h2, h3 {{ break-after: avoid; }}
p {{ margin: .5rem 0; }} p, td, dd {{ white-space: pre-line; }}
nav {{ margin: .6rem 0; }} nav a {{ color: {d.ACCENT}; margin-right: .6rem; font-size: .9rem; white-space: nowrap; }}
.lead, .finding {{ font-size: 1.12rem; }}
.note, figcaption, footer, dt {{ color: {d.MUTED}; font-size: .88rem; }}
.banner {{ background: {d.CAUTION_PALE}; color: {d.CAUTION}; padding: .5rem .8rem; font-weight: 600; }}
.bullet, .finding {{ display: list-item; margin: .2rem 0 .2rem 1.3rem; }}
dl {{ display: flex; flex-wrap: wrap; gap: .6rem 2.2rem; background: {d.PALE}; padding: .7rem .9rem; }}
dl div {{ max-width: 100%; }} dd {{ margin: 0; }}
.table {{ overflow-x: auto; margin: .7rem 0; }}
table {{ border-collapse: collapse; width: 100%; font-size: .88rem; font-variant-numeric: tabular-nums; }}
th, td {{ text-align: left; padding: .25rem .5rem; vertical-align: top; }}
th {{ border-bottom: 1px solid {d.MUTED}; vertical-align: bottom; }}
tbody tr:nth-child(even) {{ background: {d.PALE}; }}
.number {{ text-align: right; }} td.number {{ white-space: nowrap; }}
figure {{ margin: .8rem 0; break-inside: avoid; }} img {{ width: 100%; }}
footer {{ border-top: 1px solid {d.LINE}; margin-top: 2rem; padding-top: .5rem; }}
@media print {{ nav {{ display: none; }} .page {{ break-before: page; }} }}
"""


def _text(text: str) -> str:
    return html.escape(d.printable(text))


def html_bytes(document: Document, pngs: list[bytes]) -> bytes:
    """`pngs` are the document's plots, in order."""
    images, blocks = iter(pngs), list(enumerate(document.blocks))
    links = [
        f'<a href="#part-{n}">{_text(block.text)}</a>'
        for n, block in blocks
        if isinstance(block, Heading) and block.level == 1
    ]
    subtitle_style = "lead" if document.one_page else "note"
    lines = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
        "style-src 'unsafe-inline'\">",
        f"<title>{_text(document.full_title)}</title><style>{_STYLE}</style></head><body>",
        f'<h1>{_text(document.title)}</h1><p class="{subtitle_style}">{_text(document.subtitle)}</p>',
        "" if document.one_page else f"<nav>{' '.join(links)}</nav>",
        *(_element(n, block, images) for n, block in blocks),
        f"<footer>{_text(document.footer)}</footer></body></html>\n",
    ]
    return "\n".join(lines).encode()


def _element(n: int, block: Block, images: Iterator[bytes]) -> str:
    match block:
        case Heading(text, level, new_page):
            page = ' class="page"' if new_page else ""
            return f'<h{level + 1} id="part-{n}"{page}>{_text(text)}</h{level + 1}>'
        case Text(text, style):
            return f'<p class="{style}">{_text(text)}</p>'
        case Facts(pairs):
            items = (f'<div><dt>{_text(name)}</dt><dd dir="auto">{_text(value)}</dd></div>' for name, value in pairs)
            return f"<dl>{''.join(items)}</dl>"
        case Table(headings, rows):
            kinds = [' class="number"' if numeric else "" for numeric in block.numeric()]

            def line(tag: str, cells: list[str]) -> str:
                made = (f"<{tag}{kind}>{_text(cell)}</{tag}>" for cell, kind in zip(cells, kinds, strict=True))
                return f"<tr>{''.join(made)}</tr>"

            head, body = line("th", list(headings)), "\n".join(line("td", list(row)) for row in rows)
            return f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
        case Plot(name, _, _, caption):
            image = (
                f'<img alt="Plot: {_text(name)}" src="data:image/png;base64,{base64.b64encode(next(images)).decode()}">'
            )
            return f"<figure>{image}<figcaption>{_text(caption)}</figcaption></figure>"
