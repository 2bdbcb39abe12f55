"""The manual, held against the product."""

import re
import subprocess
import sys

from osgp_ws.cli.main import app
from osgp_ws.model.states import TRANSITIONS
from osgp_ws.settings import Settings
from tests.support.soap import REPOSITORY


def page(name):
    return (REPOSITORY / name).read_text()


def test_the_reference_has_every_setting_with_its_default():
    rows = dict(
        re.findall(r"^\| `([A-Z0-9_]+)`[ *]*\| (?:`(.*?)` )?", page("docs/reference.md"), re.MULTILINE)
    )
    assert set(rows) == {name.upper() for name in Settings.model_fields}
    stated = Settings(**{name.lower(): value for name, value in rows.items() if value})
    for name, field in Settings.model_fields.items():
        assert (
            getattr(stated, name) == field.default
            if rows[name.upper()]
            else not field.default or name == "data_dir"
        )


def test_the_reference_has_every_command():
    rows = re.findall(r"^\| (`[a-z].*?) \|", page("docs/reference.md"), re.MULTILINE)
    stated = {names[0]: set(names[1:]) for names in (re.findall("`(.*?)`", row) for row in rows)}

    def names(group):
        return {command.name or command.callback.__name__ for command in group.registered_commands}

    assert stated == {name: set() for name in names(app)} | {
        group.name: names(group.typer_instance) for group in app.registered_groups
    }


def test_the_state_table_is_the_codes():
    for state, following in TRANSITIONS.items():
        assert not following or f"| {state or '(accepted)'} | {', '.join(following)} |" in page(
            "docs/architecture.md"
        )


def test_the_readmes_curl_commands_and_the_zeep_snippet_work(new_site):
    site = new_site()
    url = site.serve().url
    site.add_lamp("oslp", "device-02")
    for command, name, start in (
        (["sh", "-c"], "README.md", "sh\n(url="),
        ([sys.executable, "-c"], "docs/integrating.md", "python\n("),
    ):
        code = re.search(f"```{start}.*?)```", page(name), re.DOTALL)[1].replace("http://127.0.0.1:8080", url)
        assert re.search(
            ">OK<|^OK$",
            subprocess.run([*command, code], cwd=REPOSITORY, capture_output=True, text=True).stdout,
        )
