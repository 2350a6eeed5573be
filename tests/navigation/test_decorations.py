"""Semantic tokens, inlay hints, symbols, folding and links."""

import random
import re
from itertools import pairwise
from pathlib import Path

import pytest

from tests.bench.families import FAMILIES
from tests.navigation.fixture import cases
from tests.support.lsp import ResponseError

EXAMPLES = Path(__file__).parents[2] / "examples"


def tokens(file, within=None):
    """Each as its text and type, with `!` if it is a declaration."""
    if within:
        data = file.request("textDocument/semanticTokens/range", range=file.range(*within))["data"]
    else:
        data = file.request("textDocument/semanticTokens/full")["data"]
    types = file.editor.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"]
    found, line, column = [], 0, 0
    for down, across, length, kind, declares in zip(*[iter(data)] * 5, strict=True):
        assert down >= 0 and across >= 0 and length > 0
        line, column = line + down, across if down else column + across
        start, end = (file.offset({"line": line, "character": column + n}) for n in (0, length))
        found.append((start, end, f"{file.text[start:end]}:{types[kind]}{'!' * declares}"))
    return found


def hinted(file, within=None):
    """The text with the hints written into it."""
    where = file.range(*within or (0, len(file.text)))
    text = file.text
    for hint in reversed(file.request("textDocument/inlayHint", range=where)):
        offset = file.offset(hint["position"])
        text = f"{text[:offset]}«{hint['label']}»{text[offset:]}"
    return text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_tokens(project):
    file = project(
        'import "😀.gt" /* é\r\n\r\n😀 */ 𝒜[ rec X . é!end . (é?f(a,\nb) . X + b?_ . N) ] // end\n'
        "local N = 0 protocol P = * -> 𝒜 : é<x> . P"
    ).file
    assert "|".join(token for *_, token in tokens(file)) == (
        'import:keyword|"😀.gt":string|/* é:comment|😀 */:comment|𝒜:class!|rec:keyword|'
        "X:typeParameter!|é:variable|end:enumMember|é:variable|f(a,:enumMember|b):enumMember|"
        "X:typeParameter|b:variable|N:function|// end:comment|local:keyword|N:function!|0:keyword|"
        "protocol:keyword|P:interface!|𝒜:class|é:variable|x:enumMember|P:interface"
    )


def test_words_that_are_keywords_only_in_their_place(project):
    file = project("select[ select (shared?x + end) ] shared : shared select, B : service").file
    assert " ".join(token for *_, token in tokens(file)) == (
        "select:class! select:keyword shared:variable x:enumMember end:keyword "
        "shared:variable shared:keyword select:class B:class service:keyword"
    )


def test_tokens_of_values_and_assertions(project):
    file = project(
        "const N = 0\nA[i in 1..N][ if (i > 0) @B!v[i](t) else P(x) ] local P(s) = a?* . !s\n"
        "* : holds 2 assert never (some (k in 1..2) (A[k] at P and not B did a!))"
    ).file
    assert " ".join(token for *_, token in tokens(file)) == (
        "const:keyword N:macro! 0:number A:class! i:parameter! in:keyword 1:number N:macro "
        "if:keyword i:parameter 0:number B:class v:enumMember i:parameter else:keyword "
        "P:function x:enumMember local:keyword P:function! s:parameter! a:variable s:parameter "
        "holds:keyword 2:number assert:keyword never:keyword some:keyword k:parameter! in:keyword "
        "1:number 2:number A:class k:parameter at:keyword P:function and:keyword not:keyword "
        "B:class did:keyword a:variable"
    )


HINTS = {
    "a family": """
        C[i in 1..3][ a[i]!«to S» . @S!x ] S[ for (i in 1..3) (a[i]?«from C[…]» . @C[i]?x) ]""",
    "a parameter": """
        A[ P(ab) ] B[ ab?«from A» . P(bc) ] C[ bc?«from B» ] local P(c) = c!«to B or C»""",
    "a pair": "A[ a!x . b? ] B[ a?x . b! ] a : [] protocol P = A -> B : a<x> . B -> A : b",
    "once for a channel in an item": """
        A[ a!x«to B» . a!y . N ] B[ a?x«from A» . a?y . a?z . c!«to C» ]
        C[ c?«from B» ] local N = a!z«to B»""",
    "again where the peer changes": """
        A[ c!x«to B» . g?«from C» . c!x«to C» . c!y ]
        B[ c?x«from A» . h!«to C» ] C[ h?«from B» . g!«to A» . c?x«from A» . c?y ]""",
    "messages that cross": """
        A[ a!«to B» . b?«from B» ] B[ b!«to A» . a?«from A» . c!«to C» ] C[ c?«from B» ]""",
    "an endpoint that sends ahead": """
        A[ a!«to B» . c?«from C» ]
        protocol P = A -> * : a . C -> A : c . * -> B : a""",
    "a channel that is handed over": """
        A[ c!x«to B» ] B[ c?x«from A» . g!«to C» ]
        C[ g?«from B» . h!«to D» . c!x«to D» ] D[ h?«from C» . c?x«from C» ]""",
    "a shared part": """
        A[ N ] B[ c?x«from A» . g!«to C» ] local N = c!x«to B or D»
        C[ g?«from B» . h!«to D» . N ] D[ h?«from C» . c?x«from C» ]""",
    "a queue": "a : [x] A[ a!x«to B» ] B[ a?x«from the queue» . a?x«from A» ] C[ end ]",
    "a branch that is never taken": "A[ a!x«to B» ] B[ a?x«from A» + b?y ] C[ end ]",
    "an endpoint": """
        A[ a!x«to B» . N ] local N = b?«from C»
        protocol P = A -> B : a<x> . C -> A : b""",
    "a faulty system": "A[ a!x«to B or C» . z! ] B[ a?x«from A» ] C[ a?x«from A» ]",
    "a half-typed system": "C[ end ] A[ a!x«to B» . (\nB[ a?y«from A» . ",
    "many peers": "A[ a!«to B, C or 2 others» ] "
    + " ".join(f"{name}[ a?«from A» ]" for name in "BCDE"),
}


@pytest.mark.parametrize("fixture", **cases(HINTS))
def test_hints(project, fixture):
    expected = project(fixture).marked["main.lt"]
    assert hinted(project(re.sub("«.*?»", "", expected)).file) == expected


def test_hints_keep_to_the_range(project):
    file = project("A[ a!x . a!y . b!z ] B[ a?x . a?y . b?z ] C[ end ]").file
    assert hinted(file, (8, 20)).startswith("A[ a!x . a!y . b!z«to B» ] B[ a?x . ")


def test_hints_are_refreshed_when_an_import_changes(project):
    files = project('--- a.lt\nimport "b.lt" A[ a!x ] D[ end ]\n--- b.lt\nB[ a?x ]')
    assert "«to B»" in hinted(files.file)
    since = len(files.editor.messages)
    files.editor.open(files.folder / "b.lt", "C[ a?x ]")
    files.editor.notification("workspace/inlayHint/refresh", since=since)
    assert "«to C»" in hinted(files.file)


OUTLINED = """\
import "other.gt"
A[ rec X . a!x . X ]
a : [x]
local N = end
protocol P = A -> B : a . G
global G = B -> C : a
"""


def test_each_declared_name_is_a_symbol(project):
    found = project("A[ a! ] a : shared A, B : service").file.request("textDocument/documentSymbol")
    assert [f"{each['name']}: {each['detail']}" for each in found] == [
        "A: process",
        "a: shared channel",
        "A: service",
        "B: service",
    ]


def test_symbols_of_families_constants_and_assertions(project):
    text = "const N = 2\nA[i in 1..N][ end ] A[1] -> B : [x] * : lossy assert never (B at P)"
    found = project(text).file.request("textDocument/documentSymbol")
    assert [f"{each['name']}: {each['detail']}" for each in found] == [
        "N: constant",
        "A[i in 1..N]: process",
        "A[1] -> B: queue",
        "*: lossy channel",
        "never (B at P): assertion",
    ]


def test_symbols(project):
    file = project(OUTLINED).file
    found = file.request("textDocument/documentSymbol")
    assert [(s["name"], s["detail"], [c["name"] for c in s["children"]]) for s in found] == [
        ("A", "process", ["X"]),
        ("a", "queue", []),
        ("N", "local part", []),
        ("P", "protocol", ["A", "B", "a"]),
        ("G", "global part", ["C"]),
    ]
    assert [file.text_at(s["range"]) for s in found] == OUTLINED.splitlines()[1:]
    assert all(file.text_at(s["selectionRange"]) == s["name"] for s in found)


@pytest.mark.parametrize("encoding", ["utf-8"])
def test_symbols_for_an_editor_that_does_not_nest_them(project):
    found = project("É -> B : a").file.request("textDocument/documentSymbol")
    assert [(s["name"], s.get("containerName")) for s in found] == [
        ("Main", None),
        *((name, "Main") for name in "ÉBa"),
    ]


def test_workspace_symbols(project):
    files = project(
        """
        --- a.lt
        «BookShop»[ end ] Bank[ end ]
        --- sub/b.gt
        protocol «Shop» = A -> B : «s_h_o_p»
        """
    )

    def search(query):
        return files.editor.request("workspace/symbol", {"query": query})

    assert [each["name"] for each in search("shop")] == ["Shop", "BookShop", "s_h_o_p"]
    files.assert_marks([each["location"] for each in search("shop")])
    (files.folder / "sub/b.gt").write_text("protocol Shopping = end")
    files.file.replace("BookShop", "Library")
    assert [each["name"] for each in search("shop")] == ["Shopping"]


FOLDED = """\
// One
// two
import "a.gt"
import "b.gt"
A[
  a!x . ( b?y
          . a!y
        + b?z // not
          . a!z // these
        )
]
/* three
   four */
local N = end
"""


def folds(file):
    found = file.request("textDocument/foldingRange")
    return [(each["startLine"], each["endLine"], each.get("kind")) for each in found]


def test_folding(project):
    assert folds(project(FOLDED).file) == [
        (0, 1, "comment"),
        (2, 3, "imports"),
        (4, 9, None),
        (5, 8, None),
        (7, 8, None),
        (11, 12, "comment"),
    ]


def test_conditions_and_ranges_fold(project):
    text = "A[\n  for (i in 1..2)\n    a!x\n  . if (1 > 0)\n    a!y\n  else a!z ]"
    assert folds(project(text).file) == [(0, 5, None), (1, 2, None), (3, 4, None)]


@pytest.mark.parametrize("encoding", ["utf-8"])
def test_an_editor_with_a_limit_gets_the_longest_folds(project):
    assert folds(project(FOLDED).file) == [(4, 9, None), (5, 8, None)]


def test_only_imports_that_work_are_links(project):
    files = project('--- a.lt\nimport "«sub/b c.gt»" import "gone.lt" import "\n--- sub/b c.gt\n')
    (link,) = files.file.request("textDocument/documentLink")
    files.assert_marks([{"uri": files.file.uri, **link}])
    assert link["target"] == (files.folder / "sub/b c.gt").as_uri()


def test_a_large_file(project):
    file = project(FAMILIES["chain"](6_000)[0]).file
    start = file.text.index("ab!ping", 30_000)
    assert [token for *_, token in tokens(file, (start, start + 7))] == [
        "ab:variable",
        "ping:enumMember",
    ]
    assert len(file.request("textDocument/semanticTokens/full")["data"]) == 5 * 24_002
    assert hinted(file, (start, start + 7))[start:].startswith("ab!ping\n")
    assert len(folds(file)) == len(file.request("textDocument/documentSymbol")) == 2


AT_A_POSITION = {
    "completion": {},
    "definition": {},
    "implementation": {},
    "documentHighlight": {},
    "references": {"context": {"includeDeclaration": True}},
    "rename": {"newName": "fresh"},
}
SLIPS = [
    "",
    "",
    "(",
    ")",
    "]",
    "[",
    "/*",
    "*/",
    "//",
    '"',
    "!",
    " . ",
    "->",
    "rec ",
    "😀",
    "\r",
    "<",
]


def assert_nested(file, symbol):
    whole, name = (
        [file.offset(symbol[key][end]) for end in ("start", "end")]
        for key in ("range", "selectionRange")
    )
    assert symbol["name"] and whole[0] <= name[0] <= name[1] <= whole[1], file.text
    for child in symbol["children"]:
        assert_nested(file, child)


def test_every_request_is_answered_soundly_in_a_mangled_file(project):
    rng = random.Random(1)
    for path in sorted(EXAMPLES.glob("*.?t")):
        files = project(f"--- main{path.suffix}\n{path.read_text('utf-8')}")
        file = files.file
        for _ in range(6):
            files.cursor = start = rng.randrange(len(file.text) // 3, len(file.text))
            file.edit(start, min(start + rng.randrange(6), len(file.text)), rng.choice(SLIPS))
            for method, params in AT_A_POSITION.items():
                try:
                    files.ask(method, **params)
                except ResponseError as error:
                    assert (method, error.code) == ("rename", -32803), file.text
            everything, end = tokens(file), min(start + 60, len(file.text))
            assert all(a[1] <= b[0] for a, b in pairwise(everything))
            in_range = [each for each in everything if each[1] > start and each[0] < end]
            assert tokens(file, (start, end)) == in_range, file.text
            assert all(first < last for first, last, _ in folds(file))
            for symbol in file.request("textDocument/documentSymbol"):
                assert_nested(file, symbol)
