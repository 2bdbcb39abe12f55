import pytest

from osgp_ws.imports import device_lists
from osgp_ws.imports.spreadsheets import sources
from osgp_ws.model.errors import Problem


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "lamp-2\nlämp#1\n",
        "# North\r\n lamp-2 \t# the canary\r\n\r\nlämp#1\r\nlamp-2\x1a",
        '"lamp-2";;\r"lämp#1";;',
        "Device\nlamp-2\nlämp#1\n",
        "North\n\nalias;Device Identification\nMarket, east;lamp-2\n;\nBridge;lämp#1\n",
    ],
)
def test_a_list_gives_its_devices_in_order_and_once(tmp_path, text, encoding):
    (file := tmp_path / "list").write_bytes(text.encode(encoding))
    assert device_lists.read(sources.of_file(file)) == ["lamp-2", "lämp#1"]


def test_a_line_that_is_no_identification_is_named():
    with pytest.raises(Problem, match="line 2 of the device list: 'lamp-1 lamp-2' is no identification"):
        device_lists.read(sources.of_bytes("list", b"lamp-0\nlamp-1 lamp-2"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        *((number, "rounded") for number in ("3.56938E+14", "3,56938E+14", "3.57e14", "4E+14")),
        *((fence, "code fence") for fence in ("```", "```text", "~~~")),
        ("`lamp-1`", "backticks"),
        *((error, "spreadsheet's error") for error in ("#N/A", "#REF!")),
    ],
)
def test_what_a_spreadsheet_or_a_chat_left_behind_is_refused(line, cause):
    with pytest.raises(Problem, match=f"line 2 .*{cause}"):
        device_lists.read(sources.of_bytes("list", f"12E4\n{line}\n".encode()))
