"""Our schemas against GXF's: they differ only in what docs/differences.md lists."""

import re

from lxml import etree

from tests.support import reference, soap

XS = "{http://www.w3.org/2001/XMLSchema}"
PAGES = ("contract.md", "lighting-contract.md", "upkeep-contract.md")
KINDS = {"Top-level elements": "element", "Complex types": "complexType", "Simple types": "simpleType"}

# Each is a definition's name, or a parent and its child. A star stands for any start of a name.
KNOWN = {
    "optional": """
        *Fault/InnerException *Fault/InnerMessage *Response/Description
        FindDevicesResponse/Page FindDevicesResponse/Message FindDevicesResponse/Argument
        FindAllOrganisationsResponse/Organisations FindEventsResponse/Events FindDevicesResponse/Devices
        FindScheduledTasksResponse/ScheduledTask FindRecentDevicesResponse/Devices DevicePage/Devices
        FindDevicesWhichHaveNoOwnerResponse/Devices MessageLogPage/MessageLogs
        FindAllManufacturersResponse/Manufacturers FindAllDeviceModelsResponse/DeviceModels
        FindAllFirmwaresResponse/Firmwares FindDeviceModelResponse/DeviceModel
        GetStatusResponse/Status GetStatusResponse/DeviceStatus GetFirmwareVersionResponse/FirmwareVersion
        DeviceStatus/LightValues DeviceStatus/TariffValues
        DeviceStatus/PreferredLinkType DeviceStatus/ActualLinkType
        Device/Owner Device/DeviceModel
    """,
    "other type": "IPType DeviceStatus/SerialNumber DeviceStatus/MacAddress DeviceStatus/HardwareId",
    "only ours": """
        Configuration/ShortTermHistoryIntervalMinutes Configuration/LongTermHistoryInterval
        Configuration/LongTermHistoryIntervalType Configuration/MeterType
        Configuration/TlsEnabled Configuration/TlsPortNumber Configuration/CommonNameString
        MeterType LongTermIntervalType DeviceModel/Description DeviceModel/Metered
    """,
    "only GXF's": "IPType DevicePage DeviceFilter",
}


def restriction_in_words(simple_type):
    restriction = simple_type.find(f"{XS}restriction")
    facets = [(etree.QName(one).localname, one.get("value")) for one in restriction.iterfind(f"{XS}*")]
    if facets[0][0] == "enumeration":
        return f"{restriction.get('base')} one of {', '.join(value for _, value in facets)}"
    return f"{restriction.get('base')} ({', '.join(map(' '.join, facets))})"


def type_in_words(item):
    if item.tag == f"{XS}simpleType":
        return restriction_in_words(item)
    if item.get("type"):
        return item.get("type")
    if (anonymous := item.find(f"{XS}simpleType")) is not None:
        return f"anonymous {restriction_in_words(anonymous)}"
    if (extension := item.find(f".//{XS}extension")) is not None:
        return f"extends {extension.get('base')}"
    if item.get("abstract"):
        return "(abstract, empty)"
    return "(empty)" if item.find(f".//{XS}element") is None else ""


def our_definitions(root):
    """The least and most occurrences and the type of each definition and child, by kind and path."""
    found = {}
    for item in root.iterfind("*[@name]"):
        kind, name = etree.QName(item).localname, item.get("name")
        found[kind, name] = ("1", "1", type_in_words(item).replace("tns:", ""))
        for child in item.iterdescendants(f"{XS}element"):
            words = type_in_words(child).replace("tns:", "")
            if item.find(f"{XS}unique/{XS}selector[@xpath='tns:{child.get('name')}']") is not None:
                words += " unique"
            most = child.get("maxOccurs", "1").replace("unbounded", "n")
            found[kind, f"{name}/{child.get('name')}"] = (child.get("minOccurs", "1"), most, words)
    return found


def gxf_definitions(text):
    """The same, from a listing of one of GXF's schemas."""
    found = {}
    for line in re.sub(r"\(a uniqueness.*", "unique", re.sub('[`"]', "", text)).splitlines():
        if line.startswith("### "):
            kind = KINDS[line[4:]]
        elif match := re.fullmatch(r"- \*\*(\w+)\*\*:? ?(.*)", line):
            name = match[1]
            found[kind, name] = ("1", "1", match[2])
        elif match := re.fullmatch(r"  - (\w+) \[(\d)(?:\.\.(\w+))?\] (.*)", line):
            found[kind, f"{name}/{match[1]}"] = (match[2], match[3] or match[2], match[4])
    return found


def differences(ours, theirs):
    """Yields how each definition differs, and its path. The children of a missing one are not named."""
    for kind, path in ours.keys() | theirs.keys():
        own, other = ours.get((kind, path)), theirs.get((kind, path))
        parent, _, child = path.partition("/")
        if own == other or (child and (kind, parent) not in ours):
            continue
        if own is None or other is None:
            yield "only ours" if own else "only GXF's", path
        elif own[1:] == other[1:]:
            yield "optional" if own[0] == "0" else "required", path
        else:
            yield "other type" if own[:2] == other[:2] else "other count", path


@reference.needed
def test_the_schemas_differ_from_gxfs_only_as_the_manual_says():
    roots = [etree.parse(file).getroot() for file in (soap.REPOSITORY / "xsd").iterdir()]
    by_namespace = {root.get("targetNamespace"): root for root in roots}
    found = set()
    for page in PAGES:
        listings = (reference.FOLDER / "spec" / page).read_text()
        for namespace, text in re.findall(r"\nNamespace `(.*?)`(.*?)(?=\n## |\Z)", listings, re.DOTALL):
            found.update(differences(our_definitions(by_namespace.pop(namespace)), gxf_definitions(text)))
    assert list(by_namespace) == ["urn:osgp-ws:schemas:requestmanagement"]  # Our own service.
    starred = {(how, re.sub(r"\w+(Fault/|Response/Description)", r"*\1", path)) for how, path in found}
    assert starred == {(how, path) for how, paths in KNOWN.items() for path in paths.split()}


def test_the_manual_names_each_known_difference():
    manual = (soap.REPOSITORY / "docs" / "differences.md").read_text()
    names = {path.rpartition("/")[2] for paths in KNOWN.values() for path in paths.split()}
    assert {name for name in names if f"`{name}`" not in manual} == set()
