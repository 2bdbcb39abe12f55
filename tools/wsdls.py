"""Writes the WSDLs into a folder. `generate.py` runs this once the message classes are fresh."""

import sys
from dataclasses import replace
from pathlib import Path

import jinja2
from lxml import etree

from osgp_ws import resources
from osgp_ws.model.messages import common
from osgp_ws.operations.services import APPLICATIONS, GXF_DEFINITIONS, Service
from osgp_ws.soap import services
from osgp_ws.soap.wire import codec

TEMPLATE = jinja2.Template(
    Path(__file__).with_name("wsdl.xml.j2").read_text(),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
SCHEMAS = {
    (root := etree.parse(file).getroot()).get("targetNamespace"): (file.name, root)
    for file in resources.XSD.glob("*.xsd")
}

# A message's part is named after its element, but for these in GXF's WSDL. Generated code can show the name.
PART_NAMES = {
    "StartDeviceTestAsyncResponse": "StartDeviceTestResponse",
    "StopDeviceTestAsyncResponse": "StopDeviceTestResponse",
}


def write(folder: Path, service: Service, operations: list[tuple[str, type, type]]) -> None:
    namespace = codec.namespace_of(operations[0][1])
    schema, root = SCHEMAS[namespace]
    calls = [
        {
            "name": name,
            "request": request.__name__,
            "response": response.__name__,
            "documentation": root.findtext(f"{{*}}element[@name='{request.__name__}']/{{*}}annotation/*"),
        }
        for name, request, response in operations
    ]
    namespaces = {
        "common": common.__NAMESPACE__,
        "definitions": service.namespace,
    }
    text = TEMPLATE.render(
        namespaces, service=service, calls=calls, namespace=namespace, schema=schema, part_names=PART_NAMES
    )
    (folder / service.wsdl).write_text(text)


def main(folder: Path) -> None:
    by_service = {}
    for one in APPLICATIONS:
        # The organisations' own service, which we call.
        receiver = replace(one, root="/context/")
        service = Service(
            receiver,
            "Notification",
            one.notification_wsdl,
            "soap/osgp/notificationService/",
            f"{GXF_DEFINITIONS}notification-v1.0",
        )
        messages = (one.notifications.SendNotificationRequest, one.notifications.SendNotificationResponse)
        by_service[service] = [("SendNotification", *messages)]
    for one in services.methods():
        by_service.setdefault(one.service, []).append((one.soap_name, one.request, one.response))
    for service, operations in by_service.items():
        write(folder, service, operations)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
