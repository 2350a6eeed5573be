import random

import pytest

from tests.bench.families import FAMILIES
from tests.navigation.fixture import cases
from tests.support.generators import sound_protocols

SPEC = "protocol P = C -> S : q<get> . (S -> C : r<hit(v, t)> + S -> C : r<miss> . C -> S : q<bye>)"

FIRST = {
    "what the peer waits for": ("A[ a!x . b?y . ‸ ] B[ a?x . b!y . a?z ]", ["a!z"]),
    "what the peer has sent": ("A[ a!x . ‸ ] B[ a?x . b!y . a?z ]", ["b?y"]),
    "an empty process": ("B[ a?x + a?y ] A[ ‸ ]", ["a!x", "a!y"]),
    "a sort": ("A[ a!x . a!‸ ] B[ a?x . a?y . a?z ]", ["y", "x", "z"]),
    "after a long comment": ("B[ a!x ] A[ " + "// Much to say.\n" * 300 + "‸ ]", ["a?x"]),
    "no sort": ("A[ a!x . a!‸ ] B[ a?x . a? ]", ["_", "x"]),
    "not its own messages": ("A[ a!x . ‸ ] B[ b!y ]", ["b?y", "a"]),
    "a sort after a space": ("A[ a!x . a! ‸ ] B[ a?x . a?y ]", ["y"]),
    "a half-typed word": ("A[ a!x . b‸ . a!z ] B[ a?x . back!y . a?z ]", ["back?y"]),
    "before the next step": ("A[ a!x . ‸\n a!z ] B[ a?x . b!y . a?z ]", ["b?y"]),
    "with nothing closed": ("B[ a?l . b!x + a?r . b!y ]\nA[ (a!l . b?x (+) a!r . ‸", ["b?y"]),
    "with the peer unfinished": ("A[ a!x . ‸\nB[ a?x . b!y . (", ["b?y"]),
    "the branches that are missing": ("A[ a?x + ‸ + a?z ] B[ a!x (+) a!y (+) a!z ]", ["a?y", "a"]),
    "the other things to send": ("A[ a!x ⊕ ‸ ] B[ a?x + a?y ]", ["a!y", "a"]),
    "through a third party": ("A[ a!x . ‸ ] B[ a?x . b!y ] C[ b?y . c!z ]", ["c?z"]),
    "not what others exchange": ("A[ ‸ ] B[ b?y . a?x ] C[ b!y ]", ["a!x", "b"]),
    "beside an endless pair": ("A[ ‸ ] B[ a?x ] C[ μX . c! . X ] D[ μX . c? . X ]", ["a!x"]),
    "an endless sender": ("A[ a?x . ‸ ] B[ a!x . rec X . a!y . X ]", ["a?y"]),
    "a queued message": ("a : [x, y] A[ a?x . ‸ ]", ["a?y"]),
    "in a part": ("A[ a!x . N ] local N = ‸\nB[ a?x . b!y ]", ["b?y"]),
    "the loop that fits": (
        "A[ rec X . a!x . rec Y . b?y . ‸ ] B[ rec X . a?x . b!y . X ]",
        ["a!x", "X", "Y"],
    ),
    "the end": ("A[ a!x . ‸ ] B[ a?x ]", ["end"]),
    "only the channel of an action": ("A[ a!x . ‸?y ] B[ a?x . b!y ]", ["b", "a"]),
    "after a slip": ("A[ a!slip . b?‸ ] B[ a?x . b!y ]", ["y"]),
    "an imported peer": ('--- a.lt\nimport "b.lt" A[ ‸ ]\n--- b.lt\nB[ a!x ]', ["a?x"]),
    "the specification": (f"C[ q!get . ‸ ] {SPEC}", ["r?hit(v, t)", "r?miss"]),
    "the specification, in a branch": (f"C[ q!get . (r?miss . q!‸ ] {SPEC}", ["bye", "get"]),
    "the specification before the peer": (f"C[ ‸ ] S[ q?other ] {SPEC}", ["q!get"]),
    "the specification's end": (f"C[ q!get . r?hit(v,t) . ‸ ] {SPEC}", ["end"]),
    "an imported specification": (f'--- s.lt\nimport "p.gt" S[ ‸\n--- p.gt\n{SPEC}', ["q?get"]),
    "a missing process": (f"C[ end ]\n‸\n{SPEC}", ["S", "local", "global", "import"]),
    "a queue in a .gt file": ("--- a.gt\na : [‸]\nA -> B : b<y> . * -> B : a<x>", ["x", "y"]),
    "what a channel may be": ("A[ a!x ]\na : ‸", ["shared"]),
    "after a sequence": ("A[ (a!x (+) a!y) ; ‸ ] B[ (a?x + a?y) ; b!z ]", ["b?z"]),
    "a send in a select": ("A[ select (a?x + ‸) ] B[ select (a!x + b?stop) ]", ["b!stop"]),
    "a named payload": ("A[ a!f(id: ‸ ] B[ a?f(id:int) ]", ["f(id: int)"]),
    "a service may rest": (
        "S[ s?pay + ‸ ] S : service protocol P = A -> B : a<x> . B -> S : s<pay> + A -> B : a<y>",
        ["end"],
    ),
    "one that rests by a part's name has its `end`": (
        "S[ s?pay + Done + ‸ ] local Done = end S : service "
        "protocol P = A -> B : a<x> . (B -> S : s<pay> + B -> S : s<ask>) + A -> B : a<y>",
        ["s?ask"],
    ),
    "such an `end` does not go on": (
        "A[ (a?x + Done) ; ‸ ] local Done = end B[ a!x . b!y ]",
        ["b?y"],
    ),
    "a queue": ("A[ b?y . a?x ] a : [_, ‸]", ["x", "y"]),
    "what the processes do": (
        "A[ a!x . b?y ] B[ a?x . b!y ] protocol P = A -> B : a<x> . ‸",
        ["B -> A : b<y>"],
    ),
    "the processes' other branch": (
        "A[ a!x (+) a!y ] B[ a?x + a?y ] protocol P = A -> B : a<x> + A -> B : a<‸>",
        ["y", "x"],
    ),
    "the processes after a join": (
        "A[ a! . c! ] B[ a? ] C[ b! ] D[ b? . c? ] protocol P = (A -> B : a | C -> D : b) ; ‸",
        ["A -> D : c"],
    ),
    "the last receiver sends": ("A -> B : a . B -> C : b . C -> B : c . ‸", ["B -> C : b"]),
    "a message in flight": ("A -> * : a<x> . B -> A : b . ‸", ["* -> B : a<x>"]),
    "the oldest in flight": (
        "A -> * : a<x> . A -> * : a<y> . A -> * : a<z> . * -> B : a<x> . ‸",
        ["* -> B : a<y>", "B -> "],
    ),
    "the other thing in flight": (
        "(A -> * : a<x> + A -> * : a<y>) ; B -> A : b . (* -> B : a<x> + * -> B : a<‸>)",
        ["y"],
    ),
    "an answer": ("A -> B : a . ‸", ["B -> A", "A", "B"]),
    "only the sender": ("A -> B : a . ‸ -> C : c", ["B"]),
    "the chooser": ("C -> A : c . (A -> B : a<x> . B -> C : b + ‸", ["A -> B : a"]),
    "a receiver": ("A -> B : a . B -> C : b . C -> ‸", ["B", "A"]),
    "the pair's channel": ("B -> A : b . A -> B : a . B -> C : c . A → B : ‸", ["a", "b", "c"]),
    "the channel's sorts": ("B -> A : b<y> . A -> B : a<x> . A -> B : a⟨‸", ["x", "y"]),
    "nobody from another thread": ("C -> A : c . (A -> B : a | ‸)", ["C"]),
    "in a global part": ("protocol P = A -> B : a . N\nglobal N = ‸", ["B -> A"]),
    "a peer by name": ("A[ @B!x . ‸ ] B[ @A?x . @A!y ]", ["@B?y"]),
    "the sort for a peer": ("A[ @B!x . @B!‸ ] B[ @A?x . @A?y ]", ["y"]),
    "a peer's name": ("A[ @‸ ] B[ end ] C[ end ]", ["B", "C"]),
    "in a family, by its index": (
        "C[i in 1..3][ ask[i]!get . ‸ ] S[ for (j in 1..3) (ask[j]?get . reply[j]!v[j]) ]",
        ["reply[i]?v[i]"],
    ),
    "the sort on an indexed channel": (
        "C[i in 1..2][ ask[i]!get . ask[i]!‸ ] S[ for (j in 1..2) (ask[j]?get . ask[j]?bye) ]",
        ["bye"],
    ),
    "the neighbour in a ring": (
        "N[1][ link[1]!t ] N[i in 2..4][ ‸ . link[i]!t ] Last[ link[4]?t ]",
        ["link[i - 1]?t"],
    ),
    "in a `for`": ("B[ for (k in 1..2) ‸ ] W[i in 1..2][ @B?job ]", ["@W[k]!job"]),
    "by a parameter": ("A[ P(ab, ba) ] B[ ab?x . ba!y ] local P(tx, rx) = tx!x . ‸", ["rx?y"]),
    "after `else`": ("A[ if (1 > 2) a!x else ‸ ] B[ a?y ]", ["a!y"]),
    "after a silent step": ("A[ !timeout . ‸ ] B[ a?y ]", ["a!y"]),
    "an interaction with no channel": (
        "A[ @B!x . @B?y ] B[ @A?x . @A!y ] protocol P = A -> B : <x> . ‸",
        ["B -> A : <y>"],
    ),
    "its sort": (
        "A[ @B!x . @B?y ] B[ @A?x . @A!y ] protocol P = A -> B : <x> . B -> A : <‸",
        ["y"],
    ),
    "its other half": ("A -> * : @B<x> . B -> A : <y> . ‸", ["* -> B : @A<x>"]),
    "an answer from a member": (
        "--- a.gt\nfor (i in 1..3) (Boss -> W[i] : <job> . ‸)",
        ["W[i] -> Boss"],
    ),
    "what a participant may do wrong": ("A[ a!x ]\nA : ‸", ["service", "pipelined", "crashes"]),
    "what all channels may do": ("A[ a!x ]\n* : ‸", ["shared", "lossy"]),
    "an argument": ("A[ P(1) ] local P(n) = a!x . P(‸)", ["n", "A", "a", "x"]),
    "a mode after a constant": ("const N = 2\nA[ end ] const M = 3\nassert ‸", ["always"]),
    "a condition of an assertion": ("const N = 2\nA[ end ]\nassert never (‸", ["N", "A", "all"]),
}
KEYWORDS = ["protocol", "global", "import"]
SETTINGS = ["const", "assert", "queue", "shared", "service", "pipelined"]
FAILURES = ["lossy", "duplicating", "unordered", "holds", "crashes"]
FORMS = ["rec", "end", "select", "if", "for"]
ALL = {
    "no loop that has taken no step": (
        "A[ rec X . a!x . rec Y . ‸ ]",
        ["X", "a", *FORMS],
    ),
    "no loop as its own branch": ("A[ rec X . (a!x . X (+) ‸) ]", ["a", *FORMS]),
    "no protocol as its own start": ("protocol P = ‸", [*FORMS, "par"]),
    "a part after a step of its own": (
        "A[ L ] local L = a!x . ‸",
        ["L", "a", *FORMS],
    ),
    "names in scope, then keywords": (
        "A[ a!l . (rec Z . a!x . Z) (+) a!r . rec X . b!y . ‸ ] local N = end global G = end",
        ["X", "N", "a", "b", *FORMS],
    ),
    "not the word being typed": ("A[ a!x . a!ne‸w ]", ["x"]),
    "between items": (
        "A[ end ]\n‸",
        ["local", *KEYWORDS, *SETTINGS[:2], "participant", *SETTINGS[2:], "family", *FAILURES],
    ),
    "after a protocol": ("protocol P = A -> B : a\npro‸", [*KEYWORDS, *SETTINGS]),
    "an empty .gt file": ("‸", [*KEYWORDS, "rec", *SETTINGS]),
    "a bare type after a declaration": ("A : service\n‸", [*KEYWORDS, "A", "rec", *SETTINGS]),
    "no bare type after a protocol": ("global G = end A : service\n‸", [*KEYWORDS, *SETTINGS]),
    "what a participant may be": (
        "global G = A -> B : a\nB : ‸",
        ["service", "pipelined", "shared"],
    ),
    "more participants": ("A[ a!x ] B[ a?x ] C[ end ]\nB, ‸", ["A", "C"]),
    "more channels": ("A[ a!x . b!y ]\na, ‸", ["b"]),
    "the queue as a receiver": ("A -> B : a . B -> ‸", ["A", "*"]),
    "not the queue at both ends": ("A -> B : a . * -> ‸", ["A", "B"]),
    "a line comment": ("A[ a!x . // a!‸\n ]", []),
    "a block comment": ("A[ a!x . /*\n ‸ */ ]", []),
    "an unclosed comment": ("A[ a!x . /* ‸", []),
    "after a comment": ("A[ b!y . a! /* ! */‸ ]", ["y"]),
    "a new loop's name": ("A[ a!x . rec ‸ ]", []),
    "a new part's name": ("A[ a!x ]\nlocal ‸", []),
    "where an operator is due": ("A[ a!x ‸ ]", []),
    "the line after a bare send": ("A[ b!y . a!\n ‸ ]", []),
    "files and folders": (
        '--- a.lt\nimport "‸"\n--- b.lt\n--- c.gt\n--- d.txt\n--- sub/e.lt\n--- .git/f.lt\n',
        ["b.lt", "c.gt", "sub/"],
    ),
    "only .gt files": ('--- a.gt\nimport "sub/‸\n--- sub/b.lt\n--- sub/c.gt\n', ["c.gt"]),
    "a missing folder": ('import "gone/‸"', []),
    "an index": ("const N = 2\nA[i in 1..N][ for (j in 1..i) a[‸]!x ]", ["j", "i", "N"]),
    "an index that is not closed": ("const N = 2\nA[i in 1..N][ a!x . a[‸ ]", ["i", "N"]),
    "not what is bound elsewhere": ("A[ for (j in 1..2) a[j]!x . a[‸]!y ] local P(n) = end", []),
    "what a range in a step binds": ("A[ a[j in 1..2]?x . b!y[‸] ]", ["j"]),
    "the end of a range": ("const N = 2\nA[ for (i in 1..‸) a!x ]", ["N"]),
    "a capacity": ("const N = 2\nA[ a!x ]\na : holds ‸", ["N"]),
    "a new range's name": ("const N = 2\nA[ for (‸", []),
    "an arrow in a declaration": ("a, b : loss->‸y\nA[ a!x ]", ["A", "*"]),
    "a new parameter": ("const N = 2\nlocal P(a, ‸", []),
    "a mode": ("A[ end ]\nassert ‸", ["always", "never", "finally", "sometimes"]),
    "no item inside an assertion": ("const N = 2\nassert never ‸(N > 1)", []),
    "nor on the line of one": ("A[ end ]\nassert never (A at P) and ‸", []),
    "but on the next": (
        "--- a.gt\nglobal G = end\nassert never (1 > 2)\n‸",
        [*KEYWORDS, *SETTINGS],
    ),
    "after a participant": ("A[ end ]\nassert never (A ‸)", ["at", "did"]),
    "a place": ("A[ rec X . a! . P ] local P = end\nassert never (A at ‸)", ["P", "X"]),
    "a deed": ("A[ !tick . P ] B[ b! ] local P = @B?y\nassert never (A did ‸)", ["!tick", "@B?y"]),
}
ACCEPTED = {
    "a whole word": ("A[ a!p‸ri ] B[ a?price ]", "A[ a!price ] B[ a?price ]"),
    "an action": ("/*😀*/ A[ é‸ ] B[ été?x ]", "/*😀*/ A[ été!x ] B[ été?x ]"),
    "in a payload": ("A[ a!f(x‸) ] B[ a?f(x,y) ]", "A[ a!f(x, y) ] B[ a?f(x,y) ]"),
    "in an open payload": ("A[ a!f(x, ‸ ] B[ a?f(x,y) ]", "A[ a!f(x, y) ] B[ a?f(x,y) ]"),
    "before a payload": ("A[ a!‸g(z) ] B[ a?f(x) ]", "A[ a!f(x) ] B[ a?f(x) ]"),
    "a path": ('--- a.lt\nimport "sub/o‸ld.lt"\n--- sub/b.lt\n', 'import "sub/b.lt"\n'),
    "an unclosed path": ('--- a.lt\nimport "b‸\n--- b c.lt\n', 'import "b c.lt"\n'),
}


def offered(files, **params):
    answer = files.ask("completion", **params)
    return sorted(answer["items"], key=lambda item: item["sortText"]) if answer else []


def labels(files, **params):
    return [item["label"] for item in offered(files, **params)]


@pytest.mark.parametrize(("fixture", "first"), **cases(FIRST))
def test_what_comes_first(project, fixture, first):
    assert labels(project(fixture))[: len(first)] == first


@pytest.mark.parametrize(("fixture", "everything"), **cases(ALL))
def test_all_that_is_offered(project, fixture, everything):
    assert labels(project(fixture)) == everything


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(("fixture", "result"), **cases(ACCEPTED))
def test_accepting_the_first(project, fixture, result):
    files = project(fixture)
    edit = offered(files)[0]["textEdit"]
    files.file.apply([{"range": edit.get("replace"), **edit}])
    assert files.file.text == result


def test_an_expected_step_says_why(project):
    first = offered(project("A[ ‸ ] B[ a?x ]"))[0]
    assert (first["detail"], first["preselect"]) == ("expected by B", True)


@pytest.mark.parametrize(("encoding", "text"), [("utf-16", "S[ $0 ]"), ("utf-8", "S[ ")])
def test_snippets_only_if_the_editor_has_them(project, text):
    assert offered(project(f"C[ end ] {SPEC}\n‸"))[0]["textEdit"]["newText"] == text


def test_a_process_is_written_by_a_snippet(project):
    (item,) = (each for each in offered(project("A[ end ]\n‸")) if each["label"] == "participant")
    assert item["textEdit"]["newText"] == "${1:Client}[ ${2:req!query . rep?answer} ]"


@pytest.mark.parametrize("encoding", ["utf-8"])
def test_no_item_snippets_if_the_editor_has_none(project):
    assert labels(project("A[ end ]\n‸")) == ["local", *KEYWORDS, "const", "assert"]


@pytest.mark.parametrize(
    ("fixture", "first"),
    [
        ("A[ a?x . done?‸ ] B[ a!x . done! ]", []),
        ("A[ done?‸ ] B[ done!x (+) done! ]", []),
        ("A[ a!x . new?‸ ]", []),
        ("A[ done? . done?‸ ]", []),
        ("A[ done?‸ ] B[ done!x ]", ["x"]),
    ],
)
def test_a_sign_opens_no_list_where_the_action_may_be_whole(project, fixture, first):
    typed = {"triggerKind": 2, "triggerCharacter": "?"}
    assert labels(project(fixture), context=typed)[:1] == first


def test_a_slash_that_starts_a_comment_offers_nothing(project):
    assert labels(project("A[ a!x ] /‸"), context={"triggerKind": 2, "triggerCharacter": "/"}) == []


def test_a_huge_file_is_answered_while_it_is_typed_in(project):
    files = project(FAMILIES["chain"](10_000)[0])
    files.file.diagnostics()
    files.cursor = files.file.text.index("ping", 50_000)
    files.file.edit(files.cursor, files.cursor + len("ping"), "")
    assert labels(files) == ["ping", "pong"]


def test_a_huge_process_is_offered_its_loop(project):
    files = project("A[ rec Again . " + "a!x .\n" * 20_000 + "‸ ]")
    assert labels(files)[:2] == ["Again", "a"]


@pytest.mark.parametrize(("family", "size"), [("handover", 300), ("ring", 500), ("workers", 100)])
def test_many_participants_are_followed_to_the_cursor(project, family, size):
    text = FAMILIES[family](size)[0]
    sign = text.rindex("!") + 1
    sort = text[sign:].split()[0]
    first = offered(project(f"{text[:sign]}‸{text[sign + len(sort) :]}"))[0]
    assert (first["label"], first["detail"].split()[0]) == (sort, "expected")


def test_a_long_list_is_narrowed_by_what_is_typed(project):
    parts = " ".join(f"local Part{number} = end" for number in range(600))
    answer = project(f"A[ Part59‸ ] {parts}").ask("completion")
    assert answer["isIncomplete"]
    assert [item["label"] for item in answer["items"][:3]] == ["Part59", "Part590", "Part591"]


@pytest.mark.parametrize("specified", [True, False])
def test_an_action_that_is_rubbed_out_is_expected_back(project, specified):
    rng, tried = random.Random(2), 0
    for protocol, _ in sound_protocols(2, 25):
        spec = project(f"--- spec.gt\n{protocol}")
        system = spec.editor.command("chorister.server.project", uri=spec.file.uri)["text"]
        sign = rng.choice([index for index, each in enumerate(system) if each in "!?"]) + 1
        sort = system[sign:].split()[0].rstrip(")")
        if not sort.isalnum() or system[sign].isspace():
            continue
        text = system[:sign] + "‸" + system[sign + len(sort) :]
        head = 'import "spec.gt"\n' * specified
        items = offered(project(f"--- main.lt\n{head}{text}\n--- spec.gt\n{protocol}"))
        reasons = {item["label"]: item["detail"] for item in items}
        tried += 1
        assert reasons[sort].startswith(("expected by", "sent by", "on its way")), text
    assert tried > 10
