"""Runs the examples of docs/diagnostics.md, as they are and as they are mended."""

import re
from pathlib import Path

import pytest

from chorister.base import limits
from chorister.base.diagnostics import SEVERITIES
from tests.support.cli import chorister, diagnostics
from tests.support.fixing import offered
from tests.support.logs import replay

PAGE = (Path(__file__).parents[2] / "docs" / "diagnostics.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## ([a-z-]+)\n(.*?)(?=^## |\Z)", PAGE, re.M | re.S))
OF_LOGS = [code for code in SEVERITIES if code.startswith("log-")]


def examples(code):
    """Each as its file name and text: the faulty one, and then the mended one."""
    blocks = re.findall(r"^```(lt|gt)\n(.*?)^```", SECTIONS[code], re.M | re.S)
    return [(f"example.{language}", text) for language, text in blocks]


def test_every_code_has_a_section_and_a_link():
    assert set(SECTIONS) == set(SEVERITIES)
    assert set(re.findall(r"`\]\(#([a-z-]+)\)", PAGE.partition("\n## ")[0])) == set(SEVERITIES)
    for section in SECTIONS.values():
        assert re.search(r"^\*\*(Quick fix|Fix):\*\*", section, re.M)


@pytest.mark.parametrize("code", sorted(SEVERITIES.keys() - {"unsupported", *OF_LOGS}))
def test_an_example_has_its_code_alone_and_the_fix_removes_it(code, write):
    (name, faulty), *mended = examples(code)
    flags = "".join(re.findall(r"^// With `(.*)`:", faulty)).split()
    encoded = faulty.encode("cp1252" if code == "encoding" else "utf-8")
    found = diagnostics(write(name, encoded), *flags)
    assert {each["code"] for each in found} == {code}
    stated = re.match(r"\nA (warning|hint)", SECTIONS[code])
    assert found[0]["severity"] == (stated[1] if stated else "error")
    assert mended or code in ("import", "encoding")
    for name, text in mended:
        assert not diagnostics(write(name, text), *flags)


@pytest.mark.parametrize("code", OF_LOGS)
def test_a_log_has_its_code_alone_and_the_fix_removes_it(code, write):
    ((_, system),) = examples(code)
    logs = re.findall(r"^```json\n(.*?)^```", SECTIONS[code], re.M | re.S)
    assert [[each["code"] for each in replay(system, log)["found"]] for log in logs] == [[code], []]


def test_unsupported(write):
    faulty, mended = (
        chorister("convert", write(*example), "--to", "scribble")
        for example in examples("unsupported")
    )
    assert (faulty.status, mended.status) == (1, 0)
    assert "[unsupported]" in faulty.err


@pytest.mark.parametrize("code", [code for code in SECTIONS if "**Quick fix:**" in SECTIONS[code]])
def test_a_quick_fix_gives_the_text_that_is_shown(code):
    title = re.search(r"^\*\*Quick fix:\*\* (.*)", SECTIONS[code], re.M)[1]
    (_, faulty), (_, mended) = examples(code)
    assert offered(faulty, code)[title] == mended


def test_the_limits_are_those_in_force():
    stated = re.findall(r"\| ([\d,]+) \|$", SECTIONS["limit"], re.M)
    in_force = [limits.EXPANDED_SIZE, 2 * limits.EXPANDED_SIZE, limits.NESTING]
    in_force += [limits.OVERHEARD, limits.IMPORT_DEPTH]
    assert stated == [f"{limit:,}" for limit in in_force]
