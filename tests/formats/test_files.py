"""Files as people save them, and files that are too large."""

import unicodedata

import pytest

from tests.support.cli import chorister, chorister_process
from tests.support.formats import KMC_MACHINES, KMC_TYPES, SCRIBBLE, marked, scribble

FILES = {"scribble": SCRIBBLE, "types": KMC_TYPES, "machines": KMC_MACHINES}
VARIANTS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
    "partly decomposed": lambda text: text.replace("é", "e\u0301", 2),
    "no final newline": str.rstrip,
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("file", FILES)
def test_variants_give_the_same_result(convert, file, variant):
    saved = VARIANTS[variant](FILES[file])
    assert convert(saved, "lt", name="my café.TXT") == convert(FILES[file], "lt")


@pytest.mark.parametrize("file", FILES)
def test_windows_1252_is_read_with_a_warning(write, convert, file):
    outcome = chorister("convert", write("old.txt", FILES[file].encode("cp1252")), "--to", "lt")
    assert (outcome.status, outcome.out) == (0, convert(FILES[file], "lt"))
    assert "warning[encoding]" in outcome.err


def test_the_output_depends_on_neither_locale_nor_hash_seed(write, convert):
    path = write("é.scr", SCRIBBLE)
    for seed in "12":
        environment = {"LC_ALL": "C", "PYTHONHASHSEED": seed}
        outcome = chorister_process("convert", path, "--to", "kmc", env=environment)
        assert outcome == (0, convert(SCRIBBLE, "kmc"), "")


def test_the_content_decides_the_notation(convert):
    assert convert(KMC_TYPES, "lt", name="types.scr") == convert(KMC_TYPES, "lt")
    for text in FILES.values():
        assert convert(text, "lt", name="misnamed.gt") == convert(text, "lt", name="misnamed.txt")
    assert "A: B!x" in convert("a : /* none */ [] A[ a!x ] B[ a?x ]", "kmc", name="p.lt")
    assert marked("\x1b[32m" + KMC_TYPES) == [("syntax", "\x1b[32m--")]
    assert (
        convert("A -> B : a", "lt") == convert("A[ a! ] B[ a? ]", "lt").replace("] ", "]\n") + "\n"
    )


def test_files_that_cannot_be_converted(write, refusal):
    assert "this file is empty" in refusal("-- nothing\n", "lt")
    assert "in no notation that Chorister reads" in refusal("Dear Sir,", "lt")
    assert chorister("convert", "missing.scr", "--to", "gt").status == 2
    assert chorister("convert", ".", "--to", "gt").status == 2


def test_a_do_that_permutes_many_roles_is_past_a_limit():
    roles = [f"R{number}" for number in range(12)]
    rotated, swapped = [*roles[1:], roles[0]], [roles[1], roles[0], *roles[2:]]
    branches = [
        f"{{ {label}() from R0 to R1; do P({', '.join(order)}); }}"
        for label, order in (("a", rotated), ("b", swapped))
    ]
    assert marked(scribble("choice at R0 " + " or ".join(branches), " ".join(roles))) == [
        ("limit", "P")
    ]


def calling_each_other(count, body):
    protocols = [
        f"aux global protocol P{n}(role A, role B) {{ {body} }}".replace(
            "NEXT", f"do P{n + 1}(A, B);"
        )
        for n in range(count)
    ]
    last = f"aux global protocol P{count}(role A, role B) {{ z() from A to B; }}"
    return "\n".join([scribble("do P0(A, B);"), *protocols, last])


def test_sixty_doublings_are_past_a_limit():
    assert marked(calling_each_other(60, "NEXT NEXT")) == [("limit", "P")]


def test_a_huge_file_is_past_a_limit():
    assert marked("A: " + "B!a;" * 500_001 + "end B: end") == [("limit", "")]


def test_deep_braces_are_past_a_limit():
    assert marked(scribble("rec X {" * 5000 + "}" * 5000)) == [("limit", "{")]
    assert marked("A: " + "{B!a; " * 5000 + "end" + "}" * 5000) == [("limit", "{")]


def test_rejoining_choices_are_too_much_for_kmc_types_only(convert, refusal):
    text = " ; ".join(["(A -> B : a<l> + A -> B : a<r>)"] * 60)
    assert "kmc's machines (`fsm`) do not" in refusal(text, "kmc", name="p.gt")
    assert convert(text, "fsm", name="p.gt").count("!") == 120
    assert convert(text, "scribble", name="p.gt").count(" from ") == 120


@pytest.mark.parametrize("to", ["scribble", "kmc", "fsm"])
def test_long_chains_go_out_and_in(convert, to):
    text = " . ".join(["A -> B : A_B<x> . B -> A : B_A<y>"] * 1500)
    assert convert(convert(text, to, name="p.gt"), "gt").count("->") == 3000


@pytest.mark.parametrize(
    "body",
    ["a() from A to B; NEXT", "choice at A { a() from A to B; NEXT } or { () from A to B; }"],
)
def test_long_chains_of_calls(convert, errors_after, body):
    text = calling_each_other(1050, body)
    assert convert(text, "gt").count("<a>") == 1050
    assert errors_after(text, "gt") == []
