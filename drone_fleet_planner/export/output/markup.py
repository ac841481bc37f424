"""Building XML files in which users' text stays text."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from drone_fleet_planner.base.files import readable

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def add(parent: Element, path: str, text: object = None, /, **attributes: str) -> Element:
    """Append new nested elements, such as `geometry/box/size`, and return the innermost."""
    for tag in path.split("/"):
        parent = ElementTree.SubElement(parent, tag)
    parent.attrib.update(attributes)
    if text is not None:
        parent.text = _NOT_XML.sub("\ufffd", readable(str(text)))
    return parent


def add_each(parent: Element, /, **texts: object) -> None:
    for tag, text in texts.items():
        add(parent, tag, text)


def xml_text(root: Element, comment: str = "") -> str:
    if comment:
        root.insert(0, ElementTree.Comment(f" {comment} "))
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'
