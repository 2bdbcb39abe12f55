"""Watched certificates: seen on real calls, or noted as a worker would have at some time."""

from unittest import mock

from osgp_ws.alarms.certificates import noting
from osgp_ws.alarms.certificates.noting import Description, Sighting
from osgp_ws.alarms.model import CertificateRole
from osgp_ws.model import clock

START = clock.now()


def on_day(day):
    return START + round(day * clock.DAY)


def described(name, expires, organisation="Town", role=CertificateRole.CLIENT, subject=None):
    """Its name is its serial too, and it expires this many days from now."""
    return Description(
        organisation, role, f"print-{name}", name, subject or f"CN={name}", "CN=CA", on_day(expires)
    )


def see(site, chain, *days):
    """Notes a call with this chain on each of these days from now."""
    for day in days:
        with site.database.transaction() as transaction, mock.patch.object(clock, "uptime", return_value=0):
            transaction.now = on_day(day)
            noting.note(transaction, [Sighting(one, chain[0].fingerprint, 0, 0) for one in chain])


def watched(site, *options):
    return site.cli("cert", "watched", *options, "--json")


def states(site, key="serial"):
    return {one[key]: one["state"] for one in watched(site)}


def number_of(site, serial):
    return next(one["id"] for one in watched(site) if one["serial"] == serial)
