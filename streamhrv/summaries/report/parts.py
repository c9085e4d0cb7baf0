"""What a report is made of. The HTML and the PDF template each know how to set these."""

from typing import Literal, TypeAlias

import msgspec


class _Part(msgspec.Struct, tag=str.lower, tag_field="part"):
    pass


class Heading(_Part):
    text: str


class Text(_Part):
    text: str
    style: Literal["plain", "note", "alert", "lead-in", "listing"] = "plain"
    lead: str = ""
    """Set in bold before the text."""
    id: str = ""


class Card(msgspec.Struct):
    label: str
    value: str
    unit: str = ""
    note: str = ""
    accent: Literal["", "vt1", "vt2"] = ""


class Cards(_Part):
    cards: list[Card]
    id: str = ""


class Line(msgspec.Struct):
    cells: list[str]
    note: str = ""
    """Set small under the first cell."""
    style: Literal["", "total", "grave"] = ""


class Grid(_Part):
    titles: list[str]
    lines: list[Line]
    id: str = ""
    words: tuple[int, ...] = (0,)
    """The columns that hold words, and not numbers."""


class Picture(_Part):
    svg: str
    description: str
    caption: str = ""


class Beside(_Part):
    parts: "list[Part]"


class NewPage(_Part):
    pass


Part: TypeAlias = Heading | Text | Cards | Grid | Picture | Beside | NewPage


class Document(msgspec.Struct):
    kicker: str
    title: str
    flag: str
    about: list[str]
    parts: list[Part]
