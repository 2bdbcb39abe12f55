import os
import threading

import pytest

from tests.support.site import OWNER, unique

HEADER = "device_identification,protocol,technical_installation_date\n"


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (f"{HEADER}lamp,oslp,", ["--encoding", "klingon"], "no encoding 'klingon'"),
        (f"{HEADER}lamp,oslp,", ["--sheet", "North"], "no sheet 'North': the file has none"),
        (f"{HEADER}lamp,oslp,3 Brumaire 2021", [], "a date with the year first"),
        (f"device,organisation,function_group\nnobody,{OWNER},OWNER", [], "there is no device 'nobody'"),
    ],
)
def test_a_mistake_is_named(sqlite_site, tmp_path, content, options, cause):
    (file := tmp_path / "devices.csv").write_text(content)
    outcome = sqlite_site.try_cli("device", "import", file, *options)
    assert (outcome.status, cause in outcome.error) == (1, True)


def test_a_pipe_is_imported_though_it_can_be_read_only_once(sqlite_site, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    name = unique("piped")
    threading.Thread(target=pipe.write_text, args=(f"{HEADER}{name},iec61850,",), daemon=True).start()
    sqlite_site.cli("device", "import", pipe)
    assert sqlite_site.device(name).protocol == "iec61850"
