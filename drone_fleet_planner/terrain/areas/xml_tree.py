"""XML as mapping programs write it. rasterio exposes none of GDAL's vector readers, so this uses expat."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from drone_fleet_planner.terrain.limits import MAX_XML_NESTING

LINE = "#line"
"""The attribute that holds an element's line number."""


def parse_xml(text: str) -> Element:
    """Names are in lower case, with no prefix. Raises ValueError with what is wrong."""
    if re.search(r"<!ENTITY", text):
        raise ValueError("it declares XML entities, which a map has no use for")
    # The text is decoded already, and a bare & in a name is no reason to refuse the coordinates.
    text = re.sub(r"(?i)^(\s*)<\?xml[^>]*>", r"\1", text).replace("&nbsp;", " ")
    text = re.sub(r"&(?!#[0-9]+;|#x[0-9a-fA-F]+;|(amp|lt|gt|quot|apos);)", "&amp;", text)
    # Without namespaces, since many programs use prefixes that they never declare.
    parser, builder, open_tags = expat.ParserCreate(), TreeBuilder(), []

    def start(name: str, attributes: dict[str, str]) -> None:
        open_tags.append(name.rpartition(":")[2].lower())
        if len(open_tags) > MAX_XML_NESTING:
            raise ValueError(f"it nests more than {MAX_XML_NESTING} deep")
        named = {key.lower(): value for key, value in attributes.items()}
        builder.start(open_tags[-1], {**named, LINE: str(parser.CurrentLineNumber)})

    parser.StartElementHandler, parser.CharacterDataHandler = start, builder.data
    parser.EndElementHandler = lambda _: builder.end(open_tags.pop())
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise ValueError(f"line {error.lineno} is not XML ({expat.ErrorString(error.code)})") from error
    return builder.close()


def text_of(element: Element | None) -> str:
    return "" if element is None else " ".join(" ".join(element.itertext()).split())
