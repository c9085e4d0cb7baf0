"""The elements of an XML file, one at a time."""

from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, XMLPullParser

from streamhrv.formats import limits, xml_limits
from streamhrv.formats.source import Source, library_reading
from streamhrv.support.errors import InputError
from streamhrv.support.text import decoded

_BLOCK_CHARACTERS = 1 << 16


def elements(source: Source, kind: str, names: Collection[str]) -> Iterator[Element]:
    """Those of these names, each once it is complete. Tags lose their namespaces."""
    if source.size() > limits.PARSED_XML_BYTES:
        raise InputError(f"it is over {limits.PARSED_XML_BYTES // 10**6} MB; export it again")
    parser: XMLPullParser[Element] = XMLPullParser(("start", "end"))
    depth, before = 0, ""
    with source.open() as stream, decoded(stream) as text, library_reading(kind):
        block = text.read(_BLOCK_CHARACTERS).lstrip()
        while block:
            if "<!ENTITY" in before + block:
                xml_limits.check_opening("<!ENTITY")
            parser.feed(block.rstrip("\0\x1a"))
            for event, element, *_ in parser.read_events():  # type: ignore[misc]
                assert isinstance(element, Element)
                xml_limits.check_depth(depth := depth + (1 if event == "start" else -1))
                element.tag = element.tag.rpartition("}")[2]
                if event == "end" and element.tag in names:
                    yield element
                    element.clear()
            before, block = block[-8:], text.read(_BLOCK_CHARACTERS)
        parser.close()
