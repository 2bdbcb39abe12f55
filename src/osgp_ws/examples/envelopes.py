"""Writes a message as an envelope for people to read and change."""

from collections.abc import Mapping

from lxml import etree

from osgp_ws.examples import names
from osgp_ws.model.messages import common
from osgp_ws.soap.wire import codec, contract, documents
from osgp_ws.soap.wire.contract import Family
from osgp_ws.soap.wire.protocol import ENVELOPE_NAMESPACE

_HEADERS = {
    "OrganisationIdentification": names.ORGANISATION,
    "UserName": "newcomer",
    "ApplicationName": names.APPLICATION,
}


def build(message: object, family: Family = contract.CURRENT) -> etree._Element:
    """Builds an indented envelope with the three headers, and the message in its own default namespace."""
    common_namespace = family.translate(common.__NAMESPACE__)
    prefixes = {"soap": ENVELOPE_NAMESPACE, "common": common_namespace}
    envelope = etree.Element(etree.QName(ENVELOPE_NAMESPACE, "Envelope"), nsmap=prefixes)
    header = etree.SubElement(envelope, etree.QName(ENVELOPE_NAMESPACE, "Header"))
    for name, value in _HEADERS.items():
        etree.SubElement(header, etree.QName(common_namespace, name)).text = value
    body = etree.SubElement(envelope, etree.QName(ENVELOPE_NAMESPACE, "Body"))
    written = documents.parse(codec.write(message, family).encode())
    own_namespace = family.translate(codec.namespace_of(type(message)))
    _copy_children(written, etree.SubElement(body, written.tag, nsmap={None: own_namespace}))
    etree.indent(envelope)
    return envelope


def _copy_children(source: etree._Element, target: etree._Element) -> None:
    """Copies elements one by one, so that they take the target's prefixes."""
    for child in source:
        copy = etree.SubElement(target, child.tag)
        copy.text = child.text
        _copy_children(child, copy)


def as_text(envelope: etree._Element, replacements: Mapping[str, str]) -> str:
    """Writes the envelope out. An element whose whole text is a key of `replacements` gets that key's value."""
    for element in envelope.iter():
        if element.text and element.text in replacements:
            element.text = replacements[element.text]
    return etree.tostring(envelope, encoding="unicode")
