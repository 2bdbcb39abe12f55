"""The messages of the admin and installation services."""

from osgp_ws.housekeeping.all_tables import metadata
from osgp_ws.model.fleet import keys
from tests.support.accounts import newest_activity
from tests.support.site import OWNER, unique
from tests.support.soap import listed

PROTOCOLS = {"oslp": ("OSLP ELSTER", 4), "iec61850": ("IEC61850", 5), "oslp-2016": ("OSLP 2016", 1000)}


def admin(site, caller=OWNER):
    return site.client_for(caller).to("admin")


def installer(site, caller=OWNER):
    return site.client_for(caller).to("installation")


def new_key():
    return keys.public_text(keys.generate().public_key())


def new_model(site):
    code, client = unique("LC"), site.client.to("firmware")
    maker = {"Id": 0, "Code": "MAKE", "Name": "Maker", "UsePrefix": True}
    client.call("AddManufacturer", Manufacturer=maker)
    model = {"Manufacturer": "MAKE", "ModelCode": code}
    assert client.call("AddDeviceModel", DeviceModel=model | {"Description": "Grey"})["Result"] == "OK"
    return model


def device(name, model=None, owner=OWNER, alias=None, **values):
    head = {"DeviceIdentification": str(name), "Alias": alias, "Owner": owner}
    return head | values | {"DeviceModel": model}


def sensor(name, model, owner=OWNER, **values):
    return device(name, model, owner) | values | {"DigitalInput": 2}


def install(site, name=None, owner=OWNER):
    """A device as AddDevice leaves it."""
    name = name or unique("new")
    installer(site).call("AddDevice", Device=device(name, new_model(site), owner))
    return name


def protocol_info(protocol):
    return {"Id": 0, "Protocol": PROTOCOLS[protocol][0], "ProtocolVersion": "1.0"}


def set_protocol(site, name, protocol):
    admin(site).call(
        "UpdateDeviceProtocol", DeviceIdentification=str(name), ProtocolInfo=protocol_info(protocol)
    )


def organisation(name, **values):
    plain = {"Name": "Town", "Prefix": "TWN", "FunctionGroup": "USER", "Enabled": True, "Domains": "COMMON"}
    return {"OrganisationIdentification": name} | plain | values


def profile(name, group="USER", title="Renamed"):
    return {
        "OrganisationIdentification": name,
        "NewOrganisationName": title,
        "NewOrganisationPlatformFunctionGroup": group,
        "NewOrganisationPlatformDomains": "PUBLIC_LIGHTING",
    }


def right(name, holder, group, revoked=None):
    values = {"deviceIdentification": str(name), "organisationIdentification": holder}
    return values | {"functionGroup": group, "revoked": revoked}


def rights_on(site, name, caller=OWNER):
    found = admin(site, caller).call("FindDeviceAuthorisations", DeviceIdentification=str(name))
    return [
        (one["organisationIdentification"], one["functionGroup"])
        for one in listed(found["DeviceAuthorisations"])
    ]


def activity(site, about):
    """Oldest first."""
    found = reversed(newest_activity(site, 200))
    return [
        (one.operator, one.action, one.subject) for one in found if one.subject.split(":")[0] == str(about)
    ]


def contents(site):
    """Every row, but for the counts of calls."""
    own = [table for table in metadata.sorted_tables if table.name != "counter"]
    with site.database.reading() as connection:
        return {table.name: sorted(map(repr, connection.execute(table.select()))) for table in own}
