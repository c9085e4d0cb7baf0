"""What must hold of any output: clean text, and the same numbers everywhere."""

import csv
import html
import io
import math
import re

from pypdfium2 import PdfDocument

_UNFINISHED = re.compile(r"\b(nan|NaN|inf|None)\b|p = 0\.000\b|Traceback|internal error")
_NUMBER = r"(?:–|−?\d[\d,]*(?:\.\d+)?)"


class RefusalError(Exception):
    """An answer that names why there is no result. It ends a step, and is no failure."""

    def __init__(self, cause):
        assert len(cause.split()) >= 4, f"a refusal that names no cause: {cause!r}"
        assert not re.search(r"Traceback|internal error|\w+Error\b", cause), cause
        super().__init__(cause.strip())


def clean(text):
    found = _UNFINISHED.search(text)
    assert not found, f"unfinished text: {text[max(0, found.start() - 80) : found.end() + 40]!r}"
    return text


def pdf_text(content):
    pages = [page.get_textpage().get_text_range() for page in PdfDocument(content)]
    return clean(" ".join(" ".join(pages).split()))


def html_text(page):
    assert not re.search(r'="[^"]*\bnan\b', page), "a picture has a coordinate that is no number"
    words = re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)
    return clean(" ".join(html.unescape(words).split()))


def report_text(path):
    content = path.read_bytes()
    return pdf_text(content) if path.suffix == ".pdf" else html_text(content.decode())


def table(content):
    rows = list(csv.DictReader(io.StringIO(content.decode())))
    odd = [(k, v) for row in rows for k, v in row.items() if v in (None, "nan", "inf", "None")]
    assert not odd, f"cells that hold no value: {odd[:3]}"
    return rows


def same(page, cells, where, only_shared=False):
    """`page` is a stretch as the review shows it; `cells` are a row's, or a summary's, by name."""
    for index in page["values"]:
        name, value = index["name"], index["value"]
        assert value is not None or index["reason"], f"{name} is withheld without a reason"
        if only_shared and name not in cells:
            continue
        assert name in cells, f"{where} lacks {name}"
        other = None if cells[name] in ("", None) else float(cells[name])
        agree = other == value or (
            None not in (value, other) and math.isclose(value, other, rel_tol=1e-9, abs_tol=1e-12)
        )
        assert agree, f"{name} is {value} on the page and {other} in {where}"


def printed(pages, text, heading):
    """Under this heading, each index has the values of these stretches, rounded."""
    assert heading in text, f"the report has no section {heading!r}"
    section = text[text.index(heading) :]
    for indices in zip(*(page["values"] for page in pages), strict=True):
        name, label, unit = (indices[0][key] for key in ("name", "label", "unit"))
        if name in ("rr_pns_index", "rr_sns_index"):
            continue  # Printed only for a few minutes of rest.
        title = re.escape(f"{label}, {unit}" if unit else label)
        line = re.search(rf" {title}((?: {_NUMBER}){{{len(pages)}}})(?= )", section)
        assert line, f"{label} is not under {heading!r}"
        for cell, index in zip(line[1].split(), indices, strict=True):
            value, decimals = index["value"], len(cell.partition(".")[2])
            rounded = "–" if value is None else f"{value:z,.{decimals}f}".replace("-", "−")
            assert cell == rounded, f"{name} is {value} on the page and {cell} under {heading!r}"
