"""What the extension's package.json says again of the server."""

import json

from chorister import __version__
from chorister.base.diagnostics import SEVERITIES
from chorister.lsp.settings import read_options
from chorister.workspace.workspace import Options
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
