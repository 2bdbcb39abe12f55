"""The XML files inside an .xlsx or .ods file."""

from collections.abc import Iterator
from zipfile import ZipFile

from lxml import etree

Element = etree._Element


def elements(archive: ZipFile, part: str, *tags: str) -> Iterator[Element]:
    """Yields the elements with one of these tags from one XML file in the archive, each when it ends.

    Each is emptied afterwards, so the file's size does not matter. A missing file yields nothing.
    """
    if part not in archive.namelist():
        return
    with archive.open(part) as content:
        for _, element in etree.iterparse(content, tag=tags, resolve_entities=False):
            yield element
            element.clear()


def name(element: Element) -> str:
    """Returns the element's tag without its namespace."""
    return etree.QName(element).localname
