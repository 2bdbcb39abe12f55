"""Finds the scheduled requests that have not finished."""

from dataclasses import dataclass

from sqlalchemy import (
    Connection,
    func,
    select,
    text,
)

from osgp_ws.model import clock, errors
from osgp_ws.model.messages import devices as messages
from osgp_ws.model.queue.requests import Request
from osgp_ws.operations.devices import FIND_SCHEDULED_TASKS
from osgp_ws.store.accounts.organisations import known_caller
from osgp_ws.store.fleet import devices
from osgp_ws.store.queue import requests
from osgp_ws.store.tables.queue import IS_OPEN_TASK, request, step


@dataclass(slots=True)
class Task:
    request: Request
    scheduled_at: clock.Millis
    modified_at: clock.Millis


def find_tasks(connection: Connection, caller: str, identification: str | None) -> list[Task]:
    """Returns unfinished scheduled requests, the earliest first.

    They are those of the named device. Without a device they are all of the caller's own, which only an ADMIN
    may ask for.
    """
    if identification:
        device_id = devices.authorise(connection, FIND_SCHEDULED_TASKS, caller, identification)
        condition = request.c.device_id == device_id
    else:
        organisation = known_caller(connection, caller)
        if organisation.function_group is not messages.PlatformFunctionGroup.ADMIN:
            raise errors.unauthorised(caller)
        condition = request.c.organisation_id == organisation.id
    modified_at = select(func.max(step.c.at)).where(step.c.request_id == request.c.id).label("modified_at")
    query = requests.RECORDS.add_columns(request.c.scheduled_at, modified_at)
    rows = connection.execute(query.where(condition, text(IS_OPEN_TASK)))
    tasks = [Task(requests.record(row), row.scheduled_at, row.modified_at) for row in rows]
    return sorted(tasks, key=lambda task: (task.scheduled_at, task.request.id))
