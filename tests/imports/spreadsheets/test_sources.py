"""Code pages and workbooks."""

import io
import subprocess
import zipfile
from datetime import date

import openpyxl
import pytest

from osgp_ws.imports import device_lists
from osgp_ws.imports.spreadsheets import sources
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from tests.support.site import COMMAND, OWNER, clean_environment
from tests.support.workbooks import ods, saved, xlsx

HEADER = [
    "Device Identification",
    "alias",
    "gps_latitude",
    "container_number",
    "in_maintenance",
    "last_contact_at",
]
ROWS = [[], ["Our fleet"], HEADER, [356938035643809, 'Café, "Кафе"', 51.985103, 12, True, date(2021, 2, 1)]]


def load(site, content, *flags):
    (file := site.folder / "import").write_bytes(content)
    return site.try_cli("device", "import", file, "--owner", OWNER, "--protocol", "oslp", *flags)


@pytest.mark.parametrize(
    "text",
    [
        *(
            "Café op de hoek;Zürich",
            "Große Straße, Grüße",
            "São João da Conceição",
            "Logroño, nº 5",
            "Hämeenpää",
        ),
        *(
            "ÉCOLE à Besançon",
            "Rue de l\u2019Église « créée »",
            "Ærøskøbing;Malmö;Å",
            "Tromsø",
            "King\u2019s Road",
        ),
        *("Mast \u2013 1", "12 m² 5 € 20 °C", "“Café”"),
    ],
)
def test_western_text_is_read_as_windows_1252_and_says_so(text):
    (source,) = sources.of_bytes("list", text.encode("cp1252"))
    assert ("".join(source.lines()), "Windows-1252" in source.remark) == (text, True)


@pytest.mark.parametrize(
    ("encoding", "texts"),
    [
        *((page, "Москва|ул. Мира|12а|Lamp д 5|юг") for page in ("cp1251", "koi8-r", "cp866")),  # noqa: RUF001
        ("cp1253", "Αθήνα"),
        ("cp1255", "חיפה"),
        ("cp1256", "دبي"),
        ("cp874", "ถนน"),
        ("cp932", "東京|店|LED灯|ｶﾌｪ|カフェ"),
        ("gbk", "北京|街|LED灯|A区"),
        ("big5", "台北|燈|LED燈|館"),
        ("cp949", "서울|동|LED등"),
        ("cp1250", "Łódź|Dvořák|Wrocław"),
        ("cp1254", "Şişli"),
        ("cp850", "Café|Zürich"),
        ("mac-roman", "Café|Zürich"),
    ],
)
def test_another_code_page_is_refused_until_it_is_named(encoding, texts):
    for text in texts.split("|"):
        content = f"device;alias\nlamp-1;{text}\n".encode(encoding)
        with pytest.raises(Problem, match=r"line 2: this is not utf-8.*--encoding"):
            sources.of_bytes("list", content)
        assert text in "".join(sources.of_bytes("list", content, encoding)[0].lines())


def test_a_file_that_is_partly_utf_8_is_refused():
    with pytest.raises(Problem, match="line 2"):
        sources.of_bytes("list", "Café\n".encode() + "Zürich\n".encode("cp1252"))


def test_an_import_says_which_encoding_it_assumed(new_site):
    site = new_site()
    assert "Windows-1252" in load(site, "device;alias\nlamp-1;Café Zürich".encode("cp1252")).error
    assert site.device("lamp-1").alias == "Café Zürich"


@pytest.mark.slow
def test_an_export_is_utf_8_in_an_ascii_locale(new_site):
    (site := new_site()).add_record(alias="Café Кафе")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    environment = clean_environment(**site.variables) | ascii_only
    assert "Café Кафе".encode() in subprocess.check_output([*COMMAND, "device", "export"], env=environment)


@pytest.mark.parametrize("save", [xlsx, ods])
def test_a_workbook_gives_its_typed_cells_from_the_sheet_that_fits(new_site, save):
    site = new_site()
    assert load(site, save([["Read me"]], ROWS, [])).out == "Devices: 1 added.\n"
    found = site.device("356938035643809")
    assert (found.alias, found.gps_latitude, found.container_number, found.in_maintenance) == tuple(
        ROWS[3][1:5]
    )
    assert clock.iso(found.last_contact_at) == "2021-02-01T00:00:00.000Z"
    assert (
        "row 5, column device_identification: '8.93104E+19' is a number that a spreadsheet has rounded"
        in (load(site, save([*ROWS, [8.931040123456789e19]])).error)
    )
    assert "('Sheet1', 'Sheet2'): choose one with --sheet" in load(site, save(ROWS, ROWS)).error
    assert load(site, save(ROWS, [HEADER, ["other"]]), "--sheet", "Sheet2").out == "Devices: 1 added.\n"


@pytest.mark.parametrize("save", [xlsx, ods])
@pytest.mark.parametrize("header", [[], [[None, "Device"]]])
def test_a_workbook_is_a_device_list(save, header):
    content = save([*header, [None, "lamp-2"], [], [None, 17]])
    assert device_lists.read(sources.of_bytes("list", content)) == ["lamp-2", "17"]


def sparse():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "device"
    return saved(book)


def bomb():
    with zipfile.ZipFile(content := io.BytesIO(xlsx(ROWS)), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 20_000_000)
    return content.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (sparse, "stray cell"),
        (bomb, "too large"),
        (lambda: ods([["device"]], repeated=16_000), "too large"),
        (lambda: xlsx(ROWS)[:1000], "damaged"),
    ],
)
def test_a_workbook_that_is_out_of_bounds_or_damaged_is_refused(make, cause):
    with pytest.raises(Problem, match=cause):
        sources.of_bytes("list", make())
