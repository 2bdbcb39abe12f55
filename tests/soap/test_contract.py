import re

import pytest
import requests
from lxml import etree

from tests.support import reference, soap

XS = "{http://www.w3.org/2001/XMLSchema}"
ROOT, ADMIN = "/osgp-adapter-ws-core", "/osgp-adapter-ws-admin"


def get(node, path, **headers):
    return requests.get(
        node.url + path, headers={name.replace("_", "-"): value for name, value in headers.items()}
    )


def address(node, **headers):
    return re.search('location="(.*?)/osgp-adapter', get(node, f"{soap.DEVICE_PATH}?wsdl", **headers).text)[1]


@pytest.mark.parametrize(
    ("path", "namespace"),
    [
        (
            f"{soap.CONFIGURATION_PATH}?wsdl",
            "opensmartgridplatform.org/definitions/common/configurationmanagement-v1.0",
        ),
        (
            f"{soap.DEVICE_PATH[:-1]}?WSDL",
            "opensmartgridplatform.org/definitions/common/devicemanagement-v1.0",
        ),
        (
            f"{ROOT}/wsdl/core/CoreDeviceManagement.wsdl",
            "opensmartgridplatform.org/definitions/common/devicemanagement-v1.0",
        ),
        (
            f"{ROOT}/any/DeviceManagement.wsdl",
            "opensmartgridplatform.org/definitions/common/devicemanagement-v1.0",
        ),
        (
            f"{ROOT}/wsdl/alliander/DeviceManagement.wsdl",
            "alliander.com/definitions/osgp/common/devicemanagement-v1.0",
        ),
        (f"{ROOT}/wsdl/core/schemas/common-ws-core.xsd", "opensmartgridplatform.org/schemas/common/2014/10"),
        (f"{ROOT}/wsdl/alliander/schemas/common-ws-core.xsd", "alliander.com/schemas/osgp/common/2014/10"),
        *(
            (f"{ADMIN}/{path}", f"opensmartgridplatform.org/{namespace}")
            for namespace, paths in {
                "definitions/admin/devicemanagement-v1.0": (
                    "admin/deviceManagementService/?wsdl",
                    "wsdl/admin/AdminDeviceManagement.wsdl",
                    "wsdl/admin/DeviceManagement.wsdl",
                ),
                "schemas/admin/devicemanagement/2014/10": (
                    "wsdl/admin/schemas/devicemanagement-ws-admin.xsd",
                    "wsdl/admin/schemas/devicemanagement.xsd",
                ),
                "schemas/common/2014/10": (
                    "wsdl/admin/schemas/common-ws-admin.xsd",
                    "wsdl/admin/schemas/common.xsd",
                ),
            }.items()
            for path in paths
        ),
        (
            f"{ROOT}/wsdl/core/DeviceInstallation.wsdl",
            "opensmartgridplatform.org/definitions/common/deviceinstallation-v1.0",
        ),
    ],
)
def test_the_contract_is_served_where_clients_look(sqlite_site, path, namespace):
    assert (
        etree.fromstring(get(sqlite_site.node, path).content).get("targetNamespace")
        == f"http://www.{namespace}"
    )


def test_anything_else_under_the_root_is_405(sqlite_site):
    assert get(sqlite_site.node, f"{ROOT}/wsdl/missing.wsdl").status_code == 405
    assert requests.put(sqlite_site.node.url + soap.DEVICE_PATH).status_code == 405


def test_the_address_is_each_callers_own(sqlite_site):
    node = sqlite_site.node
    assert address(node, Host="first.example:81") == "http://first.example:81"
    assert address(node) == address(node, Host='"><x') == node.url
    assert address(node, X_Forwarded_Host="forged.example", X_Forwarded_Proto="https") == node.url


def test_a_trusted_proxy_or_the_public_url_sets_the_address(new_site):
    site = new_site(trusted_proxies="127.0.0.1")
    forwarded = {"X_Forwarded_Host": "osgp.example", "X_Forwarded_Proto": "https"}
    assert address(site.serve(), **forwarded, X_Forwarded_Port="443") == "https://osgp.example"
    assert address(site.node, **forwarded, X_Forwarded_Port="8443") == "https://osgp.example:8443"
    assert (
        address(site.serve(public_url="https://fixed.example/lights/"), **forwarded)
        == "https://fixed.example/lights"
    )


def test_every_element_and_operation_is_documented():
    for file in [*(soap.REPOSITORY / "xsd").iterdir(), *(soap.REPOSITORY / "wsdl").iterdir()]:
        root = etree.parse(file).getroot()
        for item in [*root.iter(f"{XS}element"), *root.iterfind("{*}portType/{*}operation")]:
            assert item.findtext("{*}annotation/{*}documentation") or item.findtext("{*}documentation"), (
                item.get("name")
            )


@reference.needed
@pytest.mark.parametrize(
    ("page", "least"), [("contract.md", 70), ("lighting-contract.md", 50), ("upkeep-contract.md", 100)]
)
def test_the_schemas_have_gxfs_fields_in_gxfs_order(page, least):
    facts = (reference.FOLDER / "spec" / page).read_text()
    roots = [etree.parse(file).getroot() for file in (soap.REPOSITORY / "xsd").iterdir()]
    checked = 0
    for text in re.findall(r"## Schema: (.*?)(?=\n## |\Z)", facts, re.DOTALL):
        (root,) = (one for one in roots if one.get("targetNamespace") == re.search("`(http.*?)`", text)[1])
        for name, block in re.findall(r"- \*\*(\w+)\*\*.*\n((?:  - .*\n)+)", text):
            theirs = re.findall(r"  - (\w+) \[(?:\d\.\.)?(\w+)\]", block)
            fields = root.xpath("*[@name=$name]//*[local-name()='sequence']/*", name=name)
            ours = [(one.get("name"), one.get("maxOccurs", "1").replace("unbounded", "n")) for one in fields]
            if name in ("DevicePage", "DeviceFilter") and "/admin/" in text:
                continue  # No message has them.
            # These two also take what GXF's older examples send.
            assert [
                one for one in ours if name not in ("Configuration", "DeviceModel") or one in theirs
            ] == theirs
            checked += 1
        for name, listed in re.findall(r"- \*\*(\w+)\*\*: xs:string one of (.*)", text):
            ours = root.xpath("*[@name=$name]//*[local-name()='enumeration']/@value", name=name)
            assert set(listed.replace('"', "").split(", ")) <= set(ours)
    assert checked > least


@reference.needed
def test_the_lighting_wsdls_have_gxfs_names(sqlite_site):
    page = (reference.FOLDER / "spec" / "lighting-contract.md").read_text()
    services = re.findall(r"## Service: (\w+)\n(.*?)(?=\n## )", page, re.DOTALL)
    for service, text in services:
        facts = dict(re.findall(r"^\| ([^|]+) \| `?([^|`]+)`? \|$", text, re.MULTILINE))
        wsdl = etree.fromstring(get(sqlite_site.node, facts["path"] + facts["WSDL file"]).content)
        names = [wsdl.find(path).get("name") for path in ("{*}portType", "{*}binding", "{*}service/{*}port")]
        assert names == [facts["port type"], facts["binding"], facts["port"]]
        assert (wsdl.find("{*}service").get("name"), wsdl.get("targetNamespace")) == (
            service,
            facts["definitions namespace"],
        )
        assert wsdl.find(".//{*}address").get("location") == sqlite_site.node.url + facts["path"]
        assert get(sqlite_site.node, f"{facts['path']}schemas/{facts['XSD file']}").ok
        assert {
            (one.get("name"), one.find("{*}input").get("name"), one.find("{*}output").get("name"))
            for one in wsdl.iterfind("{*}portType/{*}operation")
        } == set(re.findall(r"^\| (\w+) \| (\w+) \| (\w+) \|$", text, re.MULTILINE))
    assert len(services) == 4


def test_a_part_is_named_after_its_element_but_for_the_device_tests_acknowledgements(sqlite_site):
    wsdl = etree.fromstring(get(sqlite_site.node, f"{ROOT}/wsdl/core/CoreDeviceInstallation.wsdl").content)
    parts = {part.get("element").partition(":")[2]: part.get("name") for part in wsdl.iterfind(".//{*}part")}
    assert {element: name for element, name in parts.items() if name != element} == {
        "StartDeviceTestAsyncResponse": "StartDeviceTestResponse",
        "StopDeviceTestAsyncResponse": "StopDeviceTestResponse",
    }
