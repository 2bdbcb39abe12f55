"""The XML files inside an .xlsx or .ods file."""

from collections.abc import Iterator
from zipfile import ZipFile

from lxml import etree

Element = etree._Element


def elements(archive: ZipFile, part: str, *tags: str) -> Iterator[Element]:
    """Those with one of these tags, as each ends. It is emptied afterwards, so size does not matter."""
    if part not in archive.namelist():
        return
    with archive.open(part) as content:
        for _, element in etree.iterparse(content, tag=tags, resolve_entities=False):
            yield element
            element.clear()


def name(element: Element) -> str:
    """Without its namespace."""
    return etree.QName(element).localname
