"""The contract in its two namespace families: served to clients, and held against what they send."""

import re
from dataclasses import dataclass
from functools import cache
from xml.sax.saxutils import escape

from lxml import etree

from osgp_ws import resources
from osgp_ws.operations import services
from osgp_ws.operations.services import Application, Service

ROOTS = {application.root: application for application in services.APPLICATIONS}
_CURRENT_HOST = "http://www.opensmartgridplatform.org/"
_ADDRESS_IN_FILES = "http://localhost:8080"
_SERVICE_PATHS = {(one.application, one.path.split("/")[-2]): one.wsdl for one in services.EVERY}
# GXF's other names for a schema: each application's copy of the common one, and those from before 2021.
_OTHER_NAMES = {
    "common.xsd": "common-ws-core.xsd",
    **{
        f"common-ws-{name}.xsd": "common-ws-core.xsd"
        for name in ("publiclighting", "tariffswitching", "admin")
    },
    **{f"{name}.xsd": f"{name}-ws-core.xsd" for name in ("deviceinstallation", "firmwaremanagement")},
    "devicemanagement.xsd": "devicemanagement-ws-admin.xsd",
    **{
        f"{prefix}-{subject}.xsd": f"{subject}-ws-{name}.xsd"
        for prefix, name in (("pl", "publiclighting"), ("ts", "tariffswitching"))
        for subject in ("adhocmanagement", "schedulemanagement", "notification")
    },
}


@dataclass(frozen=True, eq=False)
class Family:
    schemas: str
    definitions: str
    java_package: str

    def translate(self, text: str) -> str:
        """Rewrites a text from today's namespaces, in which the files are written, to this family's."""
        in_schemas = text.replace(f"{_CURRENT_HOST}schemas/", self.schemas)
        return in_schemas.replace(services.GXF_DEFINITIONS, self.definitions)


CURRENT = Family(f"{_CURRENT_HOST}schemas/", services.GXF_DEFINITIONS, "org.opensmartgridplatform.")
LEGACY = Family(
    "http://www.alliander.com/schemas/osgp/",
    "http://www.alliander.com/definitions/osgp/",
    "com.alliander.osgp.",
)
FAMILIES = (CURRENT, LEGACY)


@cache
def _files() -> dict[str, str]:
    files = [*resources.WSDL.glob("*.wsdl"), *resources.XSD.glob("*.xsd")]
    return {file.name: file.read_text(encoding="utf-8") for file in files}


def application_at(path: str) -> Application | None:
    return ROOTS.get(f"/{path[1:].partition('/')[0]}/")


def families_of(service: Service) -> tuple[Family, ...]:
    return FAMILIES if service.has_legacy_names else (CURRENT,)


def wsdl_path(service: Service, family: Family) -> str:
    """Returns one of the paths at which `document` finds this WSDL."""
    return (
        f"{service.path}?wsdl"
        if family is CURRENT
        else f"{service.application.root}wsdl/alliander/{service.name}.wsdl"
    )


def document(application: Application, path: str, query: str, base_url: str) -> str | None:
    """Returns the WSDL or XSD that a GET asks for. As in GXF, the folder is free, but for "alliander"."""
    segments = path.split("/")
    name = _OTHER_NAMES.get(segments[-1], segments[-1])
    # Until 2021 the WSDLs' names had no prefix.
    prefixed = application.domain.title() + name
    if prefixed in _files():
        name = prefixed
    if name not in _files() and query.lower().rstrip("=") == "wsdl":
        name = next(filter(None, (_SERVICE_PATHS.get((application, segment)) for segment in segments)), "")
    family = LEGACY if "alliander" in segments else CURRENT
    is_foreign = any(one.wsdl == name and family not in families_of(one) for one in services.EVERY)
    if name not in _files() or is_foreign:
        return None
    text = family.translate(_files()[name])
    address = escape(base_url, {'"': "&quot;"})
    return text.replace('"../xsd/', '"schemas/').replace(f"{_ADDRESS_IN_FILES}/osgp-", f"{address}/osgp-")


class _Imports(etree.Resolver):
    def __init__(self, family: Family) -> None:
        super().__init__()
        self._family = family

    def resolve(self, url: str | None, public_id: str | None, context: object) -> object:  # type: ignore[override]
        return self.resolve_string(self._family.translate(_files()[str(url)]).encode(), context)


@cache
def schema(family: Family) -> etree.XMLSchema:
    """Compiles all of a family's schemas into one.

    It is for the event loop's thread alone: a schema shared between threads mixes up their errors.
    """
    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(_Imports(family))
    imports = "".join(
        f'<import namespace="{namespace}" schemaLocation="{name}"/>'
        for name, text in sorted(_files().items())
        if name.endswith(".xsd")
        for namespace in re.findall('targetNamespace="(.*?)"', family.translate(text))
    )
    return etree.XMLSchema(
        etree.fromstring(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>', parser)
    )
