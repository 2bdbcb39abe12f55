"""What an operator may set on a device or an organisation, checked once for commands and imports alike."""

import re
from collections.abc import Mapping
from enum import StrEnum
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    FilePath,
    StringConstraints,
    ValidationError,
)

from osgp_ws.model import errors
from osgp_ws.model.errors import Problem
from osgp_ws.model.messages.devices import (
    PlatformDomain,
    PlatformFunctionGroup,
)
from osgp_ws.model.network import split_url


class InvalidFields(Problem):
    def __init__(self, problems: list[tuple[str, str]]) -> None:
        super().__init__("; ".join(f"{name}: {message}" for name, message in problems))
        self.problems = problems


def identification(text: str) -> str:
    # A vertical bar separates the parts of a correlation UID.
    if not (1 <= len(text) <= 40 and text.isprintable()) or " " in text or "|" in text:
        raise Problem(f"{text[:60]!r} is no identification: use 1 to 40 characters, without spaces or |")
    return text


def check_identification(text: str | None) -> str:
    """Returns a valid identification as it is, and raises GXF's fault for any other."""
    try:
        return identification(text or "")
    except Problem:
        raise errors.invalid("Invalid identification") from None


def member(kind: type[StrEnum]) -> BeforeValidator:
    """Takes a name in any case, or its position from 0, as GXF's tables have it."""
    members = list(kind)
    by_text = {one.value.lower(): one for one in members} | {str(n): one for n, one in enumerate(members)}
    return BeforeValidator(lambda text: by_text.get(text.lower(), text) if isinstance(text, str) else text)


def split_domains(text: str) -> tuple[list[str], list[str]]:
    """Splits GXF's list of domains, each ended by a semicolon, into those that we serve and the others."""
    names = dict.fromkeys(filter(None, (name.strip() for name in text.split(";"))))
    ours = [name for name in names if name in PlatformDomain.__members__]
    return ours, [name for name in names if name not in ours]


def _storable_text(text: str) -> str:
    if re.search("[\0\ud800-\udfff]", text):
        raise ValueError("has a character that cannot be stored")
    return text


def web_address(name: str, text: str) -> str:
    try:
        return _url(text)
    except ValueError as error:
        raise Problem(f"{name}: {error}") from None


def _url(text: str) -> str:
    expected = "expected an http:// or https:// URL"
    split_url(text, ("http", "https"), expected)
    if not text.isprintable():
        raise ValueError(expected)
    return text


Text = Annotated[str, StringConstraints(max_length=255), AfterValidator(_storable_text)]
Url = Annotated[str, StringConstraints(max_length=2000), AfterValidator(_url)]
PemFile = Annotated[FilePath, AfterValidator(lambda path: str(path.absolute()))]


class Fields(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Returns the values to store, for just the given fields. An empty text clears a field."""
        try:
            checked = cls.model_validate(
                {name: None if value == "" else value for name, value in given.items()}
            )
        except ValidationError as error:
            raise InvalidFields([(str(one["loc"][0]), cls._message(one)) for one in error.errors()]) from None
        return {name: getattr(checked, name) for name in given}

    @classmethod
    def salvage(cls, given: Mapping[str, Any]) -> tuple[dict[str, Any], list[tuple[str, str]]]:
        """Returns the values that pass, and what is wrong with the others. Raises only if one of those is required."""
        try:
            return cls.check(given), []
        except InvalidFields as invalid:
            odd = dict(invalid.problems)
            if any(name not in cls.model_fields or cls.model_fields[name].is_required() for name in odd):
                raise
            return cls.check({name: one for name, one in given.items() if name not in odd}), invalid.problems

    @classmethod
    def _message(cls, error: Mapping[str, Any]) -> str:
        if error["type"] == "extra_forbidden":
            return f"no such field; there are {', '.join(cls.model_fields)}"
        if error["input"] is None or error["type"] == "missing":
            return "cannot be empty"
        return f"{error['msg'].removeprefix('Value error, ')} (found {str(error['input'])[:60]!r})"


class OrganisationFields(Fields):
    name: Text = ""
    prefix: Annotated[Text, StringConstraints(max_length=3)] = ""
    function_group: Annotated[PlatformFunctionGroup, member(PlatformFunctionGroup)] = (
        PlatformFunctionGroup.USER
    )
    enabled: bool = True
    domains: list[PlatformDomain] = []
    notification_url: Url | None = None
    lighting_notification_url: Url | None = None
    tariff_notification_url: Url | None = None
    notification_certificate: PemFile | None = None
    notification_ca: PemFile | None = None


class ImportedOrganisation(OrganisationFields):
    # GXF's column is wider than what its service takes.
    prefix: Annotated[Text, StringConstraints(max_length=5)] = ""
