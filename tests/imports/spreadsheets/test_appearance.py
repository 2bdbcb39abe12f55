"""A workbook is read as a person sees it, in every format, or refused with the cause."""

import pytest

from osgp_ws.imports import device_lists
from osgp_ws.imports.spreadsheets import sources
from osgp_ws.model.errors import Problem
from tests.support import old_excel, reference
from tests.support.site import OWNER
from tests.support.soap import REPOSITORY
from tests.support.workbooks import FORMATS, Drawing, Formatted, Formula, NotAvailable, rewritten

in_every_format = pytest.mark.parametrize("save", FORMATS)
FILTERED = Drawing([["device", "alias"], ["lamp-1"], ["lamp-2"], ["lamp-3"]], hidden_rows=(2, 4))


@pytest.fixture
def site(new_site):
    return new_site()


def stored(site, content):
    (file := site.folder / "workbook").write_bytes(content)
    return file


def load(site, content, *flags):
    file = stored(site, content)
    return site.try_cli("device", "import", file, "--owner", OWNER, "--protocol", "oslp", *flags)


def fleet(site, field):
    return {one["identification"]: one[field] for one in site.cli("device", "list", "--json")}


def listed(content):
    return device_lists.read(sources.of_bytes("list", content))


@in_every_format
def test_a_merged_cell_counts_for_each_of_its_rows_that_has_a_device(site, save):
    rows = [
        [None, "Our lamps"],
        [None, "device", "container_city", "alias"],
        [],
        [None, "lamp-1", "Eastbrook"],
        [None, "lamp-2", "left behind"],
        [],
        [None, "lamp-3"],
    ]
    drawing = Drawing(rows, merged=("B1:D1", "B2:B3", "C2:C3", "C4:C6"))
    assert load(site, save(drawing)).out == "Devices: 3 added.\n"
    assert fleet(site, "container_city") == {"lamp-1": "Eastbrook", "lamp-2": "Eastbrook", "lamp-3": None}


@in_every_format
def test_a_value_across_two_columns_is_refused_unless_the_heading_is_as_wide(site, save):
    rows = [["device", "container_street", "container_city"], ["lamp-1", "Eastbrook"]]
    refused = load(site, save(Drawing(rows, merged=("B2:C2",))))
    assert "row 2, column container_city: cell C2: it is merged with B2" in refused.error
    rows = [["device", "container_city", None, "alias"], ["lamp-1", "Eastbrook", None, "Mill"]]
    assert load(site, save(Drawing(rows, merged=("B1:C1", "B2:C2")))).status == 0
    assert fleet(site, "container_city") == {"lamp-1": "Eastbrook"}


@in_every_format
def test_hidden_rows_are_imported_and_removed_only_as_told(site, save):
    refused = load(site, content := save(FILTERED))
    assert (refused.status, fleet(site, "alias")) == (1, {})
    assert "hidden rows (2, 4). Give --hidden include to take all, or --hidden skip" in refused.error
    assert load(site, content, "--hidden", "skip").out == "Devices: 1 added.\n"
    assert load(site, content, "--hidden", "include").status == 0
    remove = ("device", "remove", "--devices", stored(site, content))
    assert "hidden rows (2, 4)" in site.try_cli(*remove).error
    assert "Would remove 3 " in site.cli(*remove, "--hidden", "include", "--dry-run")
    site.cli(*remove, "--hidden", "skip")
    assert list(fleet(site, "alias")) == ["lamp-1", "lamp-3"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ("lights", "off", "--org", OWNER),
        ("drift", "read"),
        ("gxf", "check"),
        ("rollout", "start", REPOSITORY / "examples/rollout/change.xml", "--org", OWNER),
    ],
)
def test_every_command_with_a_list_minds_hidden_rows(site, command):
    arguments = (*command, "--devices", stored(site, FILTERED.xlsx()))
    assert "hidden rows (2, 4)" in site.try_cli(*arguments).error
    chosen = site.try_cli(*arguments, "--hidden", "skip")
    assert "hidden" not in chosen.error
    assert "lamp-1" not in chosen.out + chosen.error


@in_every_format
def test_a_list_without_a_header_has_hidden_rows_too(save):
    with pytest.raises(Problem, match=r"hidden rows \(1\)"):
        listed(save(Drawing([["lamp-1"], ["lamp-2"]], hidden_rows=(1,))))


@in_every_format
def test_only_what_would_be_read_counts_as_hidden(site, save):
    rows = [["Our lamps"], ["device", "alias", "remark"], [], ["lamp-1", "Old name", "x"]]
    content = save(Drawing(rows, hidden_rows=(1, 3), hidden_columns=(2, 3)))
    assert listed(content) == ["lamp-1"]
    assert "has hidden columns (B)." in load(site, content).error
    load(site, content, "--hidden", "skip")
    assert fleet(site, "alias") == {"lamp-1": None}


@in_every_format
def test_text_is_taken_as_shown_and_a_number_as_stored(site, save):
    row = {
        "device": Formatted(7, '"CAB-"000', "CAB-007"),
        "container_postal_code": Formatted(1067, "00000", "01067"),
        "mast_segment": Formatted(1.1, "0.00", "1.10"),
        "alias": Formatted(1234567, "#,##0", "1,234,567"),
        "gps_latitude": Formatted(51.985103, '0.00"°"', "51.99°"),
        "container_number": Formatted(1200, '"no. "#,##0', "no. 1,200"),
    }
    assert load(site, content := save(Drawing([list(row), list(row.values())]))).status == 0
    found = site.device("CAB-007")
    assert [getattr(found, name) for name in list(row)[1:]] == ["01067", "1.10", "1234567", 51.985103, 1200]
    assert listed(content) == ["CAB-007"]


SHOWN = [
    Formatted(1067, '0000" AB"', "1067 AB"),
    Formatted(1067, "00\\-000", "01-067"),
    Formatted(12345678, "000-00", "123456-78"),
    Formatted(1067, "[<=99999]00000;00000-0000", "01067"),
    Formatted(10671234, "[<=99999]00000;00000-0000", "01067-1234"),
    Formatted(-5, "00;[Red]\\(00\\)", "(05)"),
    Formatted(-5, "00", "-05"),
    Formatted(0, '0;0;"none"', "none"),
    Formatted(2.5, "0", "3"),
    Formatted(0.5, "#.0#", ".5"),
    Formatted(0.125, "0.0%", "12.5%"),
    Formatted(12, "[$€-413] 0_)", "€ 12"),
    Formatted(12, '"Mast "General', "Mast 12"),
    Formatted("A", '"Mast "@', "Mast A"),
    Formatted("A", "00000", "A"),
    Formatted(5, ";;;", ""),
]


@in_every_format
def test_number_formats(site, save):
    rows = [[f"lamp-{number:02}", cell] for number, cell in enumerate(SHOWN)]
    load(site, save(Drawing([["device", "alias"], *rows])))
    assert list(fleet(site, "alias").values()) == [cell.shown or None for cell in SHOWN]


def test_a_format_that_we_cannot_show_is_named(site):
    drawing = Drawing([["device", "alias"], ["lamp-1", Formatted(12.5, "# ?/?", "12 1/2")]])
    assert "cell B2: we cannot show 12.5 in the format # ?/?" in load(site, drawing.xlsx()).error


@in_every_format
@pytest.mark.parametrize("result", [None, 0])
def test_a_formula_that_was_never_worked_out_is_refused_by_its_cell(site, save, result):
    rows = [
        ["device", "gps_latitude", "gps_longitude", "remark"],
        ["lamp-1", Formula(result), 5.9, Formula(result)],
    ]
    content = save(Drawing([*rows, [Formula(result)]]))
    refused = load(site, content)
    assert "row 2, column gps_latitude: cell B2: its formula has no saved result" in refused.error
    assert "row 3, column device_identification: cell A3: its formula" in refused.error
    assert ("2 error(s)" in refused.error, fleet(site, "alias")) == (True, {})
    with pytest.raises(Problem, match="line 3 of the device list: cell A3: its formula"):
        listed(content)


@in_every_format
def test_a_zero_among_other_results_is_a_result(site, save):
    load(
        site,
        save(Drawing([["device", "gps_latitude", "gps_longitude"], ["lamp-1", Formula(51.5), Formula(0)]])),
    )
    assert (site.device("lamp-1").gps_latitude, site.device("lamp-1").gps_longitude) == (51.5, 0)


def test_a_zero_that_a_spreadsheet_has_worked_out_is_a_result(site):
    load(site, Drawing([["device", "batch_number"], ["lamp-1", Formula(0)]]).xlsx(asks_for_calculation=False))
    assert fleet(site, "batch_number") == {"lamp-1": 0}


@in_every_format
def test_an_error_is_refused_by_its_cell_or_left_out_on_request(site, save):
    content = save(Drawing([["device", "alias"], ["lamp-1", NotAvailable], [NotAvailable]]))
    assert "row 2, column alias: cell B2: '#N/A' is a spreadsheet's error" in load(site, content).error
    with pytest.raises(Problem, match="cell A3: '#N/A' is a spreadsheet's error"):
        listed(content)
    assert "left out the value: cell B2" in load(site, content, "--skip-invalid").error
    assert fleet(site, "alias") == {"lamp-1": None}


def test_an_error_of_newer_excels_spoils_only_its_cell():
    content = Drawing([["device", "remark"], ["lamp-1", NotAvailable]]).xlsx()
    assert listed(rewritten(content, b"#N/A", b"#SPILL!")) == ["lamp-1"]


def test_rows_and_cells_need_no_numbers():
    with pytest.raises(Problem, match=r"hidden rows \(2, 4\)"):
        listed(rewritten(FILTERED.xlsx(), b' r="[A-Z]*[0-9]+"', b""))


def test_a_workbook_of_excel_95_is_refused():
    content = old_excel.workbook([old_excel.cell(1, 1, "lamp-1")], [], stream_name="Book")
    with pytest.raises(Problem, match="it is from Excel 95 or earlier"):
        listed(content)


@reference.needing("failing/merged-cells.xlsx", "failing/number-format.xlsx", "failing/filtered-rows.xlsx")
def test_the_reported_workbooks(site):
    folder = reference.FOLDER / "failing"
    load(site, (folder / "merged-cells.xlsx").read_bytes())
    assert list(fleet(site, "container_city").values()) == ["Eastbrook"] * 3
    load(site, (folder / "number-format.xlsx").read_bytes())
    assert site.device("CAB-4").container_postal_code == "01067"
    remove = ("device", "remove", "--devices", folder / "filtered-rows.xlsx", "--dry-run")
    assert site.try_cli(*remove).status == 1
    assert "Would remove 1 " in site.cli(*remove, "--hidden", "skip")
