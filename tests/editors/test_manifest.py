"""What the extension's package.json says again of the server."""

import json
import re

from chorister import __version__
from chorister.base.diagnostics import SEVERITIES
from chorister.lsp.settings import read_options
from chorister.workspace.results import choreography_text
from chorister.workspace.workspace import Options, analyse_text
from tests.support.programs import CLIENT

MANIFEST = json.loads((CLIENT / "package.json").read_text(encoding="utf-8"))
SETTINGS = {
    name.removeprefix("chorister."): schema
    for name, schema in MANIFEST["contributes"]["configuration"]["properties"].items()
}


def test_version():
    assert MANIFEST["version"] == __version__


def test_default_settings():
    defaults = {name: schema["default"] for name, schema in SETTINGS.items()}
    assert read_options(defaults) == (Options(), [])


def test_codes_that_can_be_ignored():
    assert SETTINGS["ignore"]["items"]["enum"] == sorted(SEVERITIES)


def test_the_walkthrough_shows_what_the_checker_says():
    def blocks(page):
        text = (CLIENT / "media/walkthrough" / f"{page}.md").read_text(encoding="utf-8")
        return re.findall(r"```chorister-[lg]t\n([^`]*)```", text)

    (system,), (protocol,), (faulty, mended) = map(blocks, ("write", "choreography", "race"))
    synthesised = choreography_text(analyse_text(system, "lt"))
    assert "".join(synthesised.split()).endswith("".join(protocol.split()))
    assert analyse_text(system.replace("+ order?reject", ""), "lt").errors
    assert "sort-mismatch" in {error.code for error in analyse_text(faulty, "lt").errors}
    assert not analyse_text(mended, "lt").diagnostics
