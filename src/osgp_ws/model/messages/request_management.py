# Generated from xsd/ by `make generate`. Do not edit.
from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

__NAMESPACE__ = "urn:osgp-ws:schemas:requestmanagement"


@dataclass(slots=True, kw_only=True)
class CancelRequestRequest:
    class Meta:
        namespace = "urn:osgp-ws:schemas:requestmanagement"

    correlation_uid: str = field(
        metadata={
            "name": "CorrelationUid",
            "type": "Element",
            "min_length": 20,
        }
    )


class Failure(StrEnum):
    NEVER_SENT = "never_sent"
    OUTCOME_UNKNOWN = "outcome_unknown"
    REFUSED = "refused"


@dataclass(slots=True, kw_only=True)
class FindFinishedRequestsRequest:
    class Meta:
        namespace = "urn:osgp-ws:schemas:requestmanagement"

    after: str | None = field(
        default=None,
        metadata={
            "name": "After",
            "type": "Element",
        },
    )
    limit: int | None = field(
        default=None,
        metadata={
            "name": "Limit",
            "type": "Element",
        },
    )


@dataclass(slots=True, kw_only=True)
class GetRequestRequest:
    class Meta:
        namespace = "urn:osgp-ws:schemas:requestmanagement"

    correlation_uid: str = field(
        metadata={
            "name": "CorrelationUid",
            "type": "Element",
            "min_length": 20,
        }
    )


class RequestState(StrEnum):
    SCHEDULED = "scheduled"
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


@dataclass(slots=True, kw_only=True)
class Request:
    correlation_uid: str = field(
        metadata={
            "name": "CorrelationUid",
            "type": "Element",
            "namespace": "urn:osgp-ws:schemas:requestmanagement",
            "min_length": 20,
        }
    )
    device_id: str = field(
        metadata={
            "name": "DeviceId",
            "type": "Element",
            "namespace": "urn:osgp-ws:schemas:requestmanagement",
            "min_length": 1,
            "max_length": 40,
        }
    )
    operation: str = field(
        metadata={
            "name": "Operation",
            "type": "Element",
            "namespace": "urn:osgp-ws:schemas:requestmanagement",
        }
    )
    state: RequestState = field(
        metadata={
            "name": "State",
            "type": "Element",
            "namespace": "urn:osgp-ws:schemas:requestmanagement",
        }
    )
    failure: Failure | None = field(
        default=None,
        metadata={
            "name": "Failure",
            "type": "Element",
            "namespace": "urn:osgp-ws:schemas:requestmanagement",
        },
    )
    description: str | None = field(
        default=None,
        metadata={
            "name": "Description",
            "type": "Element",
            "namespace": "urn:osgp-ws:schemas:requestmanagement",
        },
    )
    finished_at: datetime | None = field(
        default=None,
        metadata={
            "name": "FinishedAt",
            "type": "Element",
            "namespace": "urn:osgp-ws:schemas:requestmanagement",
        },
    )
    application: str = field(
        metadata={
            "name": "Application",
            "type": "Element",
            "namespace": "urn:osgp-ws:schemas:requestmanagement",
        }
    )


@dataclass(slots=True, kw_only=True)
class CancelRequestResponse:
    class Meta:
        namespace = "urn:osgp-ws:schemas:requestmanagement"

    request: Request = field(
        metadata={
            "name": "Request",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class FindFinishedRequestsResponse:
    class Meta:
        namespace = "urn:osgp-ws:schemas:requestmanagement"

    request: list[Request] = field(
        default_factory=list,
        metadata={
            "name": "Request",
            "type": "Element",
        },
    )
    next: str = field(
        metadata={
            "name": "Next",
            "type": "Element",
        }
    )


@dataclass(slots=True, kw_only=True)
class GetRequestResponse:
    class Meta:
        namespace = "urn:osgp-ws:schemas:requestmanagement"

    request: Request = field(
        metadata={
            "name": "Request",
            "type": "Element",
        }
    )
