"""Every error as the SOAP fault that a GXF client expects."""

from osgp_ws.logs import log
from osgp_ws.model.errors import WITHOUT_MESSAGE, FaultDetail, Refusal, StoreFull, StoreUnavailable
from osgp_ws.model.messages.common import FunctionalFault, TechnicalFault
from osgp_ws.runtime.bodies import UnreadableBody
from osgp_ws.soap.wire import codec, contract
from osgp_ws.soap.wire.contract import Family
from osgp_ws.soap.wire.documents import UnreadableXml
from osgp_ws.soap.wire.spyne_compat import Fault

_SPRING_WS = "http://springframework.org/spring-ws"


def for_error(error: Exception, family: Family, domain: str = "CORE") -> Fault:
    """Builds the SOAP fault for any error.

    The fault's `detail` is the XML that goes inside that element, or None for no element.
    """
    match error:
        case Fault():
            return error
        case Refusal():
            return _for_detail(error.detail, family, domain)
        case UnreadableBody() | UnreadableXml():
            return Fault("Client", str(error))
        case codec.SchemaViolation():
            entries = (
                f'<spring-ws:ValidationError xmlns:spring-ws="{_SPRING_WS}">'
                f"{codec.escape(problem)}</spring-ws:ValidationError>"
                for problem in error.problems
            )
            return Fault("Client", "Validation error", detail="".join(entries))
        case StoreUnavailable():
            log.error("call refused", cause=str(error))
            state = "full" if isinstance(error, StoreFull) else "unavailable"
            return _for_detail(FaultDetail(f"The database is {state}. Try again later."), family, domain)
    log.error("call failed unexpectedly", exc_info=(type(error), error, error.__traceback__))
    detail = FaultDetail(
        WITHOUT_MESSAGE, inner_exception=type(error).__name__, inner_message="The server's log has the cause."
    )
    return _for_detail(detail, family, domain)


def _for_detail(detail: FaultDetail, family: Family, domain: str) -> Fault:
    """Builds a Server fault with GXF's FunctionalFault or TechnicalFault in it, or with an empty detail."""
    if detail.component is None:
        return Fault("Server", detail.message, detail="")
    # Empty rather than absent: GXF's schema requires them, and strict clients notice.
    texts = {
        "message": detail.message,
        "component": f"WS_{domain}" if detail.component == "WS_CORE" else detail.component,
        "inner_exception": detail.inner_exception.replace(contract.CURRENT.java_package, family.java_package),
        "inner_message": detail.inner_message,
    }
    content = TechnicalFault(**texts) if detail.code is None else FunctionalFault(code=detail.code, **texts)
    return Fault("Server", detail.message, detail=codec.write(content, family))


def write(fault: Fault) -> str:
    detail = "" if fault.detail is None else f"<detail>{fault.detail}</detail>"
    return (
        f"<SOAP-ENV:Fault><faultcode>SOAP-ENV:{fault.faultcode}</faultcode>"
        f'<faultstring xml:lang="en">{codec.escape(fault.faultstring)}</faultstring>{detail}</SOAP-ENV:Fault>'
    )
