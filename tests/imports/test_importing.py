import csv
import re

import pytest

from osgp_ws.model import clock
from tests.support.site import OWNER
from tests.support.soap import REPOSITORY

SAMPLE = (REPOSITORY / "examples" / "devices.csv").read_text(encoding="utf-8")


def load(site, content, *flags):
    (file := site.folder / "import.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return site.try_cli("device", "import", file, *flags)


def semicolons(text):
    rows = csv.reader(text.splitlines())
    return "\r\n".join(";".join(re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", cell) for cell in row) for row in rows)


FORMS = {
    "clean": (SAMPLE,),
    "BOM": (SAMPLE.encode("utf-8-sig"),),
    "UTF-16": (SAMPLE.encode("utf-16"),),
    "Western code page": (SAMPLE.encode("cp1252"),),
    "named code page": (SAMPLE.encode("cp1252"), "--encoding", "cp1252"),
    "semicolons and decimal commas": (f"sep=;\n{semicolons(SAMPLE)}",),
    "dates with dots": (SAMPLE.replace("2021-03-25", "25.03.2021"),),
    "dates with names": (
        SAMPLE.replace("2021-03-25", '"March 25, 2021"').replace("2019-11-14", "14-Nov-2019"),
    ),
    "dates in a named order": (
        SAMPLE.replace("2021-03-25", "3/25/2021 0:00").replace("2019-11-14", "1/2/2019"),
        "--date-order",
        "month-first",
    ),
    "tabs": (semicolons(SAMPLE).replace(";", "\t"),),
    "old line ends": (SAMPLE.replace("\n", "\r"),),
    "title and empty rows": ("Our fleet,,\n\n" + SAMPLE.replace("\n", "\n,,,\n\n"),),
    "headings for people": (
        SAMPLE.replace("device_identification", " Device Identification ").replace(
            "gps_latitude", "gpsLatitude"
        ),
    ),
    "database dump": (
        SAMPLE.replace("true", "t")
        .replace("false", "f")
        .replace("03-25", "03-25 01:00:00+01")
        .replace("f,\n", "f,\\N\n"),
    ),
    "spreadsheet values": (
        SAMPLE.replace("true", "TRUE").replace(",12,", ",12.0,").replace("lamp-17", "lamp-17\xa0"),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_gives_the_same_devices(new_site, form):
    site = new_site()
    assert load(site, *FORMS[form], "--owner", OWNER).out == "Devices: 3 added.\n"
    first = site.device("lamp-17")
    assert (first.alias, first.container_number, first.gps_latitude, first.sequence_number) == (
        "Café Square, north",
        12,
        51.985103,
        40001,
    )
    assert clock.iso(first.technical_installation_date) == "2021-03-25T00:00:00.000Z"
    assert (site.device("lamp-18").in_maintenance, site.device("KAI-0000000054").sequence_number) == (
        True,
        None,
    )
    assert {one["owner"] for one in site.cli("device", "list", "--json")} == {OWNER}


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (SAMPLE.replace("53.03", "north"), "row 3, column gps_latitude: "),
        (
            SAMPLE.replace("2023-06-30", "01/02/2023"),
            "row 4, column technical_installation_date: '01/02/2023' could be either",
        ),
        (SAMPLE.replace("40001", "40.000"), "row 2, column sequence_number: write '40.000' without"),
        (SAMPLE.replace("lamp-18", "lamp-17"), "row 3, column device_identification: the same as in row 2"),
        (SAMPLE.replace("oslp-2016", ""), "row 3, column protocol: a new device needs one"),
        (SAMPLE.replace("Mill Lane", "Mill, Lane"), "row 3: it has more cells"),
        (SAMPLE.replace("Mill Lane", '"Mill Lane'), "line 3: check its quotes"),
        (SAMPLE.replace("Mill", "\0"), "row 3, column alias"),
        (SAMPLE.replace("container_city", "owner"), "row 2, column owner: there is no organisation 'Arnhem'"),
        (SAMPLE.replace("container_city", "alias"), "the column alias twice"),
        (SAMPLE.replace("Café", "Кафе").encode("cp1251", "replace"), "line 2: this is not utf-8"),
        (
            SAMPLE.replace("lamp-18", "3.56938E+14"),
            "row 3, column device_identification: '3.56938E+14' is a number",
        ),
        (f"```csv\n{SAMPLE}```\n", "row 6, column device_identification: '```' is a code fence"),
        (
            "device_identification,protocol,device_uid\na,oslp,AAAAAAAAAAAAAAAA\nb,oslp,AAAAAAAAAAAAAAAA",
            "row 3, column device_uid",
        ),
        (b"", "no header row"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
    ids=lambda value: "" if len(value) > 80 else None,
)
def test_an_error_names_its_row_and_column_and_nothing_is_stored(new_site, content, error):
    site = new_site()
    outcome = load(site, content)
    assert (outcome.status, error in outcome.error, site.cli("device", "list", "--json")) == (1, True, []), (
        outcome.error
    )


def test_a_dry_run_stores_nothing_and_unknown_columns_are_named(new_site, database):
    site = new_site(database)
    told = load(site, SAMPLE.replace("alias", "colour"), "--dry-run").out
    assert (
        told == "Skipping unknown columns: colour\nDevices: 3 added, 3 without an owner."
        " Nothing was stored: this was a dry run.\n"
    )
    assert site.cli("device", "list", "--json") == []


@pytest.mark.slow
def test_an_exported_device_answers_in_a_fresh_installation_without_registering(new_site, database, tmp_path):
    old, fresh = new_site(), new_site(database)
    old.serve()
    lamp = old.add_lamp(uid=b"\xf8" + bytes(11))
    old.client.apply(
        lamp, RelayConfiguration={"RelayMap": {"Index": 1, "Address": 2, "RelayType": "TARIFF_REVERSED"}}
    )
    old.change(lamp, alias="=HYPERLINK(1)", container_city="'=x", gps_latitude=-1.5, gps_longitude=2)
    old.cli("device", "grant", lamp, old.add_organisation(), "MONITORING")
    old.node.stop()
    old.cli("key", "export", tmp_path / "key")
    fresh.cli("key", "import", tmp_path / "key", "--activate")
    for table in ("organisations", "devices", "rights"):
        old.cli("device", "export", tmp_path / table, "--table", table)
        fresh.cli("device", "import", tmp_path / table)
        assert fresh.cli("device", "export", "--table", table) == old.cli(
            "device", "export", "--table", table
        )
    (row,) = csv.DictReader((tmp_path / "devices").read_text(encoding="utf-8-sig").splitlines())
    assert (row["alias"], row["device_uid"][:2], row["gps_latitude"]) == ("'=HYPERLINK(1)", "'+", "-1.5")
    assert (fresh.device(lamp).alias, fresh.device(lamp).container_city) == ("=HYPERLINK(1)", "'=x")

    fresh.serve()
    for _ in range(10):
        assert fresh.client.read(lamp)["RelayConfiguration"]["RelayMap"]["RelayType"] == "TARIFF_REVERSED"
    fresh.cli("device", "import", tmp_path / "devices")
    assert (fresh.client.apply(lamp), lamp.registrations) == ({"Result": "OK"}, 1)


def test_dumps_of_gxfs_tables_go_in_whatever_gxf_allowed(new_site, database):
    site = new_site(database)
    dumps = [
        "organisation_identification,name,prefix,enabled,function_group,domains\n"
        "Town,The Town,TOWNS,f,0,COMMON;SMART_METERING;\nFitter,A Fitter,,t,1,",
        "id,version,device_identification,protocol,device_type,gps_latitude,alias\n"
        "1,0,lamp,OSLP ELSTER,SSLD,512.3,Kept\n2,0,cabinet,IEC61850,SSLD,,\n3,0,sensor,,LMD,,\n4,0,meter,DSMR,,,",
        "id,version,device_identification,device_uid,sequence_number,public_key\n"
        "1,0,lamp,AAECAwQFBgcICQoL,65535,bm8ga2V5\n2,0,gone,BBBBBBBBBBBBBBBB,1,",
        "id,version,device_identification,port\n1,0,cabinet,10102\n2,0,gone,102",
        "device_identification,organisation_identification,function_group\nlamp,Fitter,7",
        "device_identification,internal_id,external_id,output_type\nlamp,2,1,2\nlamp,3,1,0",
    ]
    outcomes = [load(site, dump) for dump in dumps]
    assert [one.status for one in outcomes] == [0] * 6, outcomes
    assert [re.findall(r"(?m)^row (\d)(?:, column (\w+))?: left out", one.error) for one in outcomes] == [
        [("2", "domains")],
        [("2", "gps_latitude"), ("5", "protocol")],
        [("2", "public_key"), ("3", "")],
        [("3", "")],
        [],
        [("3", "external_id")],
    ]
    protocols = {
        one["identification"]: site.device(one["identification"])
        for one in site.cli("device", "list", "--json")
    }
    assert {name: (one.protocol, one.port) for name, one in protocols.items()} == {
        "lamp": ("oslp", None),
        "cabinet": ("iec61850", 10102),
        "sensor": ("", None),
    }
    lamp = site.cli("device", "show", "lamp", "--json")
    assert (lamp["alias"], lamp["sequence_number"], lamp["rights"][0]["group"]) == (
        "Kept",
        65535,
        "CONFIGURATION",
    )
    assert [(r["index"], r["address"], r["relay_type"]) for r in lamp["relays"]] == [
        (1, 2, "TARIFF_REVERSED")
    ]
    held = {
        one["name"]: (one["prefix"], one["enabled"], one["domains"])
        for one in site.cli("org", "list", "--json")
    }
    assert (held["The Town"], held["A Fitter"]) == (("TOWNS", False, ["COMMON"]), ("", True, []))


def test_any_file_can_have_its_invalid_values_left_out(new_site):
    site = new_site()
    outcome = load(site, SAMPLE.replace("53.03", "north"), "--skip-invalid")
    assert outcome.error.startswith("row 3, column gps_latitude: left out the value")
    assert (site.device("lamp-18").gps_latitude, site.device("lamp-18").in_maintenance) == (None, True)
