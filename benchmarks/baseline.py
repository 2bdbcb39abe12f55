"""The baseline: the same job, written the usual way from the same packages.

Stock Spyne models with validation, the ORM, sync gunicorn workers, and a dispatcher that polls every 100 ms. It
commits as durably as we do and signs the same messages, but checks no rights and keeps no timeline. Its
dispatcher has threads, so that it too can call several devices at once.
"""

import base64
import os
import socket
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import sqlalchemy
from pydantic import TypeAdapter
from sqlalchemy import orm

from osgp_ws.soap.wire import spyne_compat  # noqa: F401  (makes Spyne importable)

# isort: split
import spyne
from spyne.protocol.soap import Soap11
from spyne.server.wsgi import WsgiApplication

from osgp_ws.model.fleet import keys
from osgp_ws.model.messages import configuration as messages
from osgp_ws.oslp import envelope
from osgp_ws.oslp.translation import TLS

COMMON = "http://www.opensmartgridplatform.org/schemas/common/2014/10"
SERVICE = "http://www.opensmartgridplatform.org/schemas/configurationmanagement/2014/10"


class Base(orm.DeclarativeBase):
    pass


class Device(Base):
    __tablename__ = "baseline_device"
    identification: orm.Mapped[str] = orm.mapped_column(primary_key=True)
    uid: orm.Mapped[bytes]
    public_key: orm.Mapped[str]
    port: orm.Mapped[int]
    sequence_number: orm.Mapped[int]


class Request(Base):
    __tablename__ = "baseline_request"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
    correlation_uid: orm.Mapped[str] = orm.mapped_column(unique=True)
    device: orm.Mapped[str]
    state: orm.Mapped[str] = orm.mapped_column(index=True)
    payload: orm.Mapped[dict] = orm.mapped_column(sqlalchemy.JSON)


def connect(url):
    is_sqlite = url.startswith("sqlite")
    engine = sqlalchemy.create_engine(url, connect_args={"timeout": 30} if is_sqlite else {})

    @sqlalchemy.event.listens_for(engine, "connect")
    def make_durable(connection, _):
        for pragma in ("journal_mode = WAL", "synchronous = FULL") if is_sqlite else ():
            connection.execute(f"PRAGMA {pragma}")

    return orm.sessionmaker(engine, expire_on_commit=False)


def model(name, namespace, /, **fields):
    return spyne.ComplexModel.produce(namespace, name, list(fields.items()))


Int, Text, Flag = spyne.Integer32, spyne.Unicode, spyne.Boolean
Ip = Text(
    pattern=r"((1?[0-9]?[0-9]|2[0-4][0-9]|25[0-5])\.){3}(1?[0-9]?[0-9]|2[0-4][0-9]|25[0-5])", type_name="Ip"
)
RelayMap = model(
    "RelayMap",
    SERVICE,
    Index=Int(ge=1, le=6),
    Address=Int(ge=1, le=255),
    RelayType=Text(values=list(map(str, messages.RelayType))),
)
Indexes = Int(ge=1, le=4, max_occurs=4, type_name="Indexes")
Link = model(
    "Link",
    SERVICE,
    MasterRelayIndex=Int,
    MasterRelayOn=Flag,
    IndicesOfControlledRelaysOn=Indexes,
    IndicesOfControlledRelaysOff=Indexes,
)
Configuration = model(
    "Configuration",
    SERVICE,
    LightType=Text(values=list(map(str, messages.LightType))),
    RelayConfiguration=model("Relays", SERVICE, RelayMap=RelayMap.customize(max_occurs=6)),
    PreferredLinkType=Text(values=list(map(str, messages.LinkType))),
    TimeSyncFrequency=Int,
    DeviceFixedIp=model("FixedIp", SERVICE, IpAddress=Ip, NetMask=Ip, GateWay=Ip),
    DhcpEnabled=Flag,
    CommunicationTimeout=Int,
    CommunicationNumberOfRetries=Int,
    CommunicationPauseTimeBetweenConnectionTrials=Int,
    OsgpIpAddress=Ip,
    OsgpPortNumber=Int(ge=1, le=65535),
    TestButtonEnabled=Flag,
    AutomaticSummerTimingEnabled=Flag,
    AstroGateSunRiseOffset=Int,
    AstroGateSunSetOffset=Int,
    SwitchingDelays=Int(max_occurs=4),
    RelayLinking=Link.customize(max_occurs="unbounded"),
    RelayRefreshing=Flag,
    SummerTimeDetails=spyne.DateTime,
    WinterTimeDetails=spyne.DateTime,
)
Receipt = model("Receipt", COMMON, CorrelationUid=Text, DeviceId=Text)
Acknowledgement = model("Acknowledgement", SERVICE, AsyncResponse=Receipt)
Result = model("Result", SERVICE, Result=Text)


def as_json(value):
    if isinstance(value, spyne.ComplexModelBase):
        return {
            "".join(f"_{c.lower()}" if c.isupper() else c for c in name)[1:]: as_json(item)
            for name, item in value.as_dict().items()
        }
    return (
        list(map(as_json, value))
        if isinstance(value, list)
        else value.isoformat()
        if hasattr(value, "isoformat")
        else value
    )


def application():
    sessions = connect(os.environ["BASELINE_URL"])

    class ConfigurationManagement(spyne.Service):
        @spyne.rpc(
            model("Set", SERVICE, DeviceIdentification=Text, Configuration=Configuration),
            _returns=Acknowledgement,
            _body_style="bare",
        )
        def SetConfigurationRequest(ctx, asked):
            name = asked.DeviceIdentification
            uid = f"bench|||{name}|||{uuid.uuid4()}"
            with sessions.begin() as session:
                if session.get(Device, name) is None:
                    raise spyne.Fault("Server", "UNKNOWN_DEVICE")
                session.add(Request(correlation_uid=uid, device=name, state="queued", payload=as_json(asked)))
            return Acknowledgement(AsyncResponse=Receipt(CorrelationUid=uid, DeviceId=name))

        @spyne.rpc(model("Poll", SERVICE, AsyncRequest=Receipt), _returns=Result, _body_style="bare")
        def SetConfigurationAsyncRequest(ctx, asked):
            with sessions() as session:
                found = session.scalar(
                    sqlalchemy.select(Request).filter_by(correlation_uid=asked.AsyncRequest.CorrelationUid)
                )
                return Result(Result="OK" if found and found.state == "succeeded" else "NOT FOUND")

    protocols = {"in_protocol": Soap11(validator="lxml"), "out_protocol": Soap11()}
    return WsgiApplication(spyne.Application([ConfigurationManagement], SERVICE, **protocols))


COMMAND = TypeAdapter(messages.SetConfigurationRequest)


def exchange(device, request, key):
    stem, fields = TLS.request(COMMAND.validate_python(request.payload))
    with socket.create_connection(("127.0.0.1", device.port), timeout=30) as connection:
        connection.sendall(
            envelope.Envelope(
                device.sequence_number, device.uid, TLS.encode(f"{stem}Request", **fields)
            ).seal(key)
        )
        answer = envelope.parse(connection.recv(1024))
    is_ok = (
        answer.is_signed_by(keys.read_public(device.public_key))
        and not TLS.decode(answer.payload).setConfigurationResponse.status
    )
    return "succeeded" if is_ok else "failed", answer.sequence_number


def dispatch():
    sessions, key = (
        connect(os.environ["BASELINE_URL"]),
        keys.read_private(base64.b64decode(os.environ["BASELINE_KEY"])),
    )
    with ThreadPoolExecutor(16) as threads:
        while True:
            with sessions.begin() as session:
                waiting = session.scalars(
                    sqlalchemy.select(Request).filter_by(state="queued").order_by(Request.id).limit(100)
                ).all()
                jobs = [
                    (session.get(Device, one.device), one)
                    for one in {one.device: one for one in reversed(waiting)}.values()
                ]
                for (device, request), outcome in zip(
                    jobs, list(threads.map(lambda job: exchange(*job, key), jobs)), strict=True
                ):
                    request.state, device.sequence_number = outcome
            if len(waiting) < 100:
                time.sleep(0.1)


if __name__ == "__main__":
    dispatch()
