# Generated from xsd/ by `make generate`. Do not edit.
from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

__NAMESPACE__ = "http://www.opensmartgridplatform.org/schemas/common/2014/10"


@dataclass(slots=True, kw_only=True)
class Address:
    postal_code: str | None = field(
        default=None,
        metadata={
            "name": "PostalCode",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
        },
    )
    city: str | None = field(
        default=None,
        metadata={
            "name": "City",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
        },
    )
    street: str | None = field(
        default=None,
        metadata={
            "name": "Street",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
        },
    )
    number: int | None = field(
        default=None,
        metadata={
            "name": "Number",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
        },
    )
    number_addition: str | None = field(
        default=None,
        metadata={
            "name": "NumberAddition",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
        },
    )
    municipality: str | None = field(
        default=None,
        metadata={
            "name": "Municipality",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
        },
    )


@dataclass(slots=True, kw_only=True)
class ApplicationName:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/common/2014/10"

    value: str = field(
        metadata={
            "min_length": 1,
            "max_length": 40,
        }
    )


@dataclass(slots=True, kw_only=True)
class AsyncRequest:
    correlation_uid: str = field(
        metadata={
            "name": "CorrelationUid",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
            "min_length": 20,
        }
    )
    device_id: str = field(
        metadata={
            "name": "DeviceId",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
            "min_length": 1,
            "max_length": 40,
        }
    )


@dataclass(slots=True, kw_only=True)
class AsyncResponse:
    correlation_uid: str = field(
        metadata={
            "name": "CorrelationUid",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
            "min_length": 20,
        }
    )
    device_id: str = field(
        metadata={
            "name": "DeviceId",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
            "min_length": 1,
            "max_length": 40,
        }
    )


@dataclass(slots=True, kw_only=True)
class FunctionalFault:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/common/2014/10"

    code: int = field(
        metadata={
            "name": "Code",
            "type": "Element",
        }
    )
    message: str = field(
        metadata={
            "name": "Message",
            "type": "Element",
        }
    )
    component: str = field(
        metadata={
            "name": "Component",
            "type": "Element",
        }
    )
    inner_exception: str | None = field(
        default=None,
        metadata={
            "name": "InnerException",
            "type": "Element",
        },
    )
    inner_message: str | None = field(
        default=None,
        metadata={
            "name": "InnerMessage",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class MessagePriority:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/common/2014/10"

    value: int = field(
        metadata={
            "min_inclusive": 0,
            "max_inclusive": 9,
        }
    )


@dataclass(slots=True, kw_only=True)
class OrganisationIdentification:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/common/2014/10"

    value: str = field(
        metadata={
            "min_length": 1,
            "max_length": 40,
        }
    )


class OsgpResultType(StrEnum):
    OK = "OK"
    NOT_FOUND = "NOT FOUND"
    NOT_OK = "NOT OK"


@dataclass(slots=True, kw_only=True)
class Page:
    total_pages: int = field(
        metadata={
            "name": "TotalPages",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
        }
    )
    page_size: int = field(
        metadata={
            "name": "PageSize",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
        }
    )
    current_page: int = field(
        metadata={
            "name": "CurrentPage",
            "type": "Element",
            "namespace": "http://www.opensmartgridplatform.org/schemas/common/2014/10",
        }
    )


@dataclass(slots=True, kw_only=True)
class TechnicalFault:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/common/2014/10"

    message: str = field(
        metadata={
            "name": "Message",
            "type": "Element",
        }
    )
    component: str = field(
        metadata={
            "name": "Component",
            "type": "Element",
        }
    )
    inner_exception: str | None = field(
        default=None,
        metadata={
            "name": "InnerException",
            "type": "Element",
        },
    )
    inner_message: str | None = field(
        default=None,
        metadata={
            "name": "InnerMessage",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class UserName:
    class Meta:
        namespace = "http://www.opensmartgridplatform.org/schemas/common/2014/10"

    value: str = field(
        metadata={
            "max_length": 320,
        }
    )
