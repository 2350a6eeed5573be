"""However a file was saved, it gives the same result."""

import codecs
import unicodedata

import pytest

from tests.support.cli import chorister, codes

TEXTS = {
    "synth": ("lt", "// Thé\nZoé[ a!café\n  . b? ]\nB[ a?café . b! ]\n"),
    "project": ("gt", "// Thé\nZoé -> B : a<café>\n  . B -> Zoé : b\n"),
}
VARIANTS = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16 LE": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "UTF-16 BE": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "no final newline": str.rstrip,
}


@pytest.mark.parametrize("command", TEXTS)
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_same_result_by_itself_and_imported(write, command, variant):
    ending, text = TEXTS[command]
    clean = chorister(command, write(f"clean/p.{ending}", text))
    assert (clean.status, clean.err) == (0, "")
    path = write(f"mes thés/p.{ending.upper()}", VARIANTS[variant](text))
    assert chorister(command, path) == clean
    assert chorister(command, write(f"p.{ending}", f'import "{path}"')) == clean


@pytest.mark.parametrize("command", TEXTS)
def test_other_bytes_are_read_as_windows_1252_with_a_warning(write, command):
    ending, text = TEXTS[command]
    clean = chorister(command, write(f"clean/p.{ending}", text))
    legacy = write(f"p.{ending}", text.encode("cp1252"))
    assert chorister(command, legacy)[:2] == clean[:2]
    assert codes(legacy) == ["encoding"]
    assert codes(write(f"importer.{ending}", f'import "{legacy}"')) == ["encoding"]


def test_a_binary_file_gets_a_short_and_harmless_error(write):
    outcome = chorister("check", write("a.lt", bytes(range(256)) * 200))
    assert outcome.status == 1
    assert outcome.out.replace("\n", "").replace("\xa0", "").replace("\xad", "").isprintable()
    assert len(outcome.out) < 100_000
