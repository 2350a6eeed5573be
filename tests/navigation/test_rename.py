import random
import re

import pytest

from tests.navigation.fixture import cases
from tests.support.generators import sound_protocols
from tests.support.lsp import ResponseError
from tests.support.shapes import assert_same_protocol

RENAMED = {
    "a channel": ("A[ «‸a»!a ] B[ «a»?a ] «a» : []", "b"),
    "to a name in another name space": ("«‸A»[ x!x . x ] local x = end", "x"),
    "a sort, to a reserved word": ("A[ a!«‸x» ] B[ a?«x» ] protocol P = A -> B : a<«x»>", "end"),
    "a sort, to one with a payload": ("A[ a!«‸x» ] B[ a?«x» ]", "x(int, 2)"),
    "a payload": ("A[ a!«f(‸x,y)» ] B[ a?«f(x, y)» ]", "g"),
    "a shared channel": ("b, «‸a» : shared A[ select («a»!a + b?) ] a : service", "shared"),
    "a participant, to a word of a declaration": ("«A» : service\n«‸A» -> B : a", "service"),
    "a service of two protocols": (
        "«S» : service protocol P = A -> «‸S» : a protocol Q = A -> «S» : a",
        "T",
    ),
    "a participant that an importer declares": (
        """
        --- both.gt
        protocol P = «‸A» -> B : a protocol Q = C -> B : a
        --- main.gt
        import "both.gt" «A» : pipelined
        """,
        "D",
    ),
    "the channel of a protocol's queue": (
        "--- a.gt\n«‸a» : [x] protocol P = * -> B : «a»<x> protocol Q = A -> * : «a»",
        "c",
    ),
    "a sort with named fields": ("A[ a!«‸f(id: int)» ] B[ a?«f(id:int)» ]", "g(key: int)"),
    "both spellings of an accent": ("A[ «‸\u00e9»!x ] B[ «e\u0301»?x ]", "𝒜'"),
    "to the same name": ("A[ «‸a»!x ] B[ «a»?x ]", "a"),
    "a variable, shadowing to no effect": ("A[ rec X . a!x . rec «‸Y» . a!y . «Y» ]", "X"),
    "a variable, beside a part": ("A[ a!x . N (+) a!y . μ«X» . a!z . «‸X» ] local N = end", "N"),
    "to another protocol's name": ("protocol P = «‸A» -> B : a protocol Q = C -> B : a", "C"),
    "beside a broken item": ("A[ «‸a»!x ] B[ «a»?x ] C[ c! . ( /* a */", "b"),
    "beside an ambiguous loop": ("A[ rec X . «‸a»!x . X (+) «a»!y ]", "b"),
    "an imported part, but not its namesake": (
        """
        --- library.lt
        local «‸N» = a!x . «N»
        --- user.lt
        import "library.lt" A[ «N» ]
        --- own.lt
        import "library.lt" A[ N (+) M ] local N = a!x local M = a!y
        """,
        "M",
    ),
    "a constant": ("const «‸N» = 2\nA[i in 1..«N»][ a!x[«N»] ] N[ end ]\na : holds «N»", "Size"),
    "a constant that is hidden": ("const «N» = 2\nA[ P(«‸N») ] local P(N) = a!x[N]", "M"),
    "an imported constant": ('--- a.gt\nconst «‸N» = 2\n--- b.lt\nimport "a.gt" B[ a[«N»]! ]', "M"),
    "a constant that is a name": ("const «C» = a\nA[ «‸C»!x ] B[ a?x ]", "D"),
    "a family's variable": ("A[«i» in 1..2][ a[«‸i»]!x . for (i in 1..«i») b[i]!x ]", "me"),
    "a range in a step": ("A[ a[«‸j» in 1..2 where «j» > 0]?x[«j»] . b!«j» + c!j ]", "k"),
    "the variable of a `for`, up to its rest": ("A[ for («‸i» in 1..2) a[«i»]!x . i!y ]", "k"),
    "a parameter": ("A[ P(a) ] local P(«tx») = «‸tx»!x . if («tx» == a) P(«tx») B[ tx?x ]", "out"),
    "a quantifier's variable": ("A[1][ end ] assert always (all («‸i» in 1..1) («i» > 0))", "k"),
    "a family and its peers": (
        "«‸W»[1][ @B?x ] «W»[2][ @B?x ] B[ for (i in 1..2) @«W»[i]!x ] «W» : crashes\n"
        "B -> «W»[1] : [x] assert sometimes («W»[2] did @B?x or B did @«W»[1]!x)",
        "Worker",
    ),
    "a half's peer": ("A -> * : @«‸B»<x> . * -> «B» : @A<x>", "C"),
    "a channel that is passed": ("A[ P(«ab») ] B[ «‸ab»?x ] local P(tx) = tx!x «ab» : lossy", "c"),
    "a sort that is passed": ("A[ P(«‸yes») ] B[ a?«yes»(int) ] local P(v) = a!v(int)", "ok"),
    "an indexed sort": ("A[ a!«‸vote»[1](id) ] B[ a?«vote»[t in 1..2](id) ]", "ballot"),
    "a part in an assertion": ("A[ «P»(1) ] local «‸P»(n) = a!x assert never (A at «P»(2))", "Q"),
    "a loop in an assertion": ("A[ rec «‸X» . a! . «X» ] assert never (A at «X»)", "Busy"),
    "a sort in an assertion": ("A[ !«t» . a!«t» ] assert sometimes (A did !«‸t»)", "tick"),
    "through every import": (
        """
        --- client.lt
        import "spec/p.gt" C[ q!«‸x» ]
        --- spec/p.gt
        C -> S : q<«x»>
        --- server/main.lt
        import "../spec/p.gt" import "parts.lt" S[ N ]
        --- server/parts.lt
        local N = q?«x»
        --- unrelated.lt
        C[ q!x . q!y . (
        """,
        "y",
    ),
}
REFUSED = {
    "to a name that is declared for another protocol": (
        "S : service protocol P = ‸A -> B : a protocol Q = C -> S : a",
        "S",
        "already a participant S",
    ),
    "a channel clash": ("A[ ‸a!x ]\nB[ b?x ]", "b", "already a channel `b`, at line 2"),
    "a participant of the protocol": ("‸A[ a! ] protocol P = A -> B : a", "B", "a participant B,"),
    "a sort, spaces aside": ("A[ a!‸x . a!f(a,b) ]", "f(a, b)", "already a sort `f(a,b)`"),
    "an accent": ("A[ ‸a!x . \u00e9!x ]", "e\u0301", "already a channel"),
    "a part": ("A[ ‸M ] local M = end local N = end", "N", "already a part `N`"),
    "the bare protocol": ("‸N\nglobal N = end", "Main", "already a protocol `Main`"),
    "an importer's channel": (
        '--- p.gt\nA -> B : ‸a\n--- b.lt\nimport "p.gt"\nB[ a? + b? ]',
        "b",
        "at line 2 of `b.lt`",
    ),
    "an importer's own part": (
        '--- a.lt\nlocal ‸M = end\n--- b.lt\nimport "a.lt" B[ M ] local N = end',
        "N",
        "already a part `N`",
    ),
    "hiding an imported part": (
        '--- a.lt\nimport "b.lt" A[ N ] local ‸M = end\n--- b.lt\nlocal N = end',
        "N",
        "would no longer mean",
    ),
    "making a use ambiguous": (
        """
        --- a.lt
        local ‸M = end
        --- b.lt
        local N = end
        --- c.lt
        import "a.lt" import "b.lt" C[ N ]
        """,
        "N",
        "already used at line 1 of `c.lt`",
    ),
    "a use that is ambiguous": (
        """
        --- a.lt
        local ‸N = end
        --- b.lt
        local N = end
        --- c.lt
        import "a.lt" import "b.lt" C[ N ]
        """,
        "M",
        "more than one imported file",
    ),
    "an undefined name": ("A[ N ] local ‸M = end", "N", "already used"),
    "caught by an inner loop": ("A[ rec ‸X . a!x . rec Y . a!y . X ]", "Y", "inside `rec Y`"),
    "catching an outer loop": ("A[ rec X . a!x . rec ‸Y . a!y . X ]", "X", "inside `rec Y`"),
    "catching a part": ("A[ rec ‸X . a!x . N ] local N = end", "N", "inside `rec X`"),
    "a part caught by a loop": ("A[ rec X . a!x . ‸N ] local N = end", "X", "inside `rec X`"),
    "a reserved word": ("A[ ‸a!x ]", "rec", "reserved word"),
    "a digit": ("A[ ‸a!x ]", "1a", "cannot be a name"),
    "a mu": ("‸A[ a!x ]", "μA", "cannot be a name"),
    "two words": ("A[ a!‸x ]", "x . b!y", "cannot be a sort"),
    "no sort": ("A[ a!‸x ]", "_", "means no sort"),
    "nothing": ("A[ ‸a!x ]", " ", "empty"),
    "a comment in a payload": ("A[ a!‸f(x /* why */) ]", "g", "would be lost"),
    "a broken item with the name": ("A[ ‸a!x ]\nB[ a x ]", "b", "error at line 2 may hide a use"),
    "a broken item with the new name": ("A[ ‸a!x ]\nB[ b x ]", "b", "may hide a use of `b`"),
    "stray text": ("A[ rec ‸X . a!x . X ] . X", "Y", "may hide a use of `X`"),
    "an ambiguous loop": ("A[ rec ‸X . a!x . X (+) a!y . X ]", "Y", "may hide a use of `X`"),
    "a broken importer": (
        '--- p.gt\nA -> B : ‸a\n--- b.lt\nimport "p.gt" B[ a x ]',
        "b",
        "line 1 of `b.lt` may hide",
    ),
    "a half-typed import": ('--- p.gt\n‸A -> B : a\n--- b.lt\nimport "p.gt\nA[ a! ]', "C", "b.lt"),
    "a constant caught by a range": ("const ‸N = 2\nA[i in 1..N][ a[N]! ]", "i", "scope of `i`"),
    "a range catching a constant": ("const N = 2\nA[‸i in 1..2][ a[N]! ]", "N", "scope of `i`"),
    "a parameter catching a channel": ("local P(‸n) = a!x[n]", "a", "scope of `n`"),
    "a channel caught by a parameter": ("local P(n) = ‸a!x[n]", "n", "scope of `n`"),
    "a constant catching a sort": ("const ‸N = 2\nA[ a!x ]", "x", "already used at line 2"),
    "a peer caught by a constant": ("const N = 2\n‸B[ end ] A[ @B!x ]", "N", "already a constant"),
    "two constants": ("const ‸N = 2\nconst M = 3", "M", "already a constant `M`"),
    "a name that is passed": ("A[ P(b) ] B[ ‸a?x ]", "b", "already a value"),
    "passed, to any kind": ("A[ P(‸b) ] B[ a?x ] local P(v) = a!v", "x", "already a sort `x`"),
    "a loop, to a name after `at`": (
        "A[ rec ‸X . a! . X ] B[ P ] local P = a?_ assert never (B at P)",
        "P",
        "already a",
    ),
    "a payload's type": ("A[‸i in 1..2][ a!x(int) ]", "int", "read as a type"),
    "a keyword in its place": ("A[ ‸P(1) ] local P(n) = end", "if", "as a keyword"),
    "a word of expressions": ("A[ end ] assert never (‸A at P) local P = end", "not", "keyword"),
    "to `crash`": ("A : crashes A[ a!‸x ] B[ a?x ]", "crash", "has crashed"),
    "a number that is sent": ("A[i in 1..1][ a!i ] B[ a?‸1 ]", "one", "may be that number"),
    "an indexed payload": ("A[ a!‸f(x) . a!f[1](x) ]", "f(y)", "has an index"),
    "a missing import": ('import "gone.lt" A[ ‸a!x ]', "b", "import at line 1 fails"),
}


def check(project, fixture, name):
    files = project(fixture)
    files.editor.apply(files.ask("rename", newName=name))
    expected = {n: re.sub("«.*?»", name, text.replace("‸", "")) for n, text in files.marked.items()}
    assert files.current() == expected


@pytest.mark.parametrize(("fixture", "name"), **cases(RENAMED))
def test_rename(project, fixture, name):
    check(project, fixture, name)


@pytest.mark.parametrize("encoding", ["utf-8"])
def test_an_editor_without_versioned_edits(project):
    check(project, '--- é.gt\nÉ -> «‸B» : a\n--- b.lt\nimport "é.gt" «B»[ a? ]', "C")


@pytest.mark.parametrize(("fixture", "name", "reason"), **cases(REFUSED))
def test_refusal(project, fixture, name, reason):
    with pytest.raises(ResponseError, match=re.escape(reason)):
        project(fixture).ask("rename", newName=name)


def test_a_payload_that_stays_keeps_its_layout(project):
    files = project("A[ a!‸f(x,y) ] B[ a?f(x, /* why */ y) ]")
    files.editor.apply(files.ask("rename", newName="g(x, y)"))
    assert files.file.text == "A[ a!g(x,y) ] B[ a?g(x, /* why */ y) ]"


def test_an_open_importer_counts_as_the_editor_has_it(project):
    files = project('--- p.gt\nA -> B : ‸a\n--- b.lt\nimport "p.gt" B[ end ]')
    saved = files.editor.open(files.folder / "b.lt")
    saved.replace("end", "a?")
    untitled = files.editor.open("untitled:One", f'import "{files.folder.as_posix()}/p.gt" A[ a! ]')
    files.editor.apply(files.ask("rename", newName="b"))
    assert saved.text.endswith("B[ b? ]") and untitled.text.endswith("A[ b! ]")


def test_a_file_with_two_paths_is_edited_once(project):
    files = project('--- a.lt\nimport "link.gt" A[ ‸a! ]\n--- p.gt\nA -> B : a\n')
    (files.folder / "link.gt").symlink_to("p.gt")
    (files.folder / "b.lt").write_text('import "p.gt" B[ a? ]')
    changes = files.ask("rename", newName="b")["documentChanges"]
    assert [len(change["edits"]) for change in changes] == [1, 1, 1]


def test_outside_the_folders_the_neighbours_are_searched(project, tmp_path_factory):
    editor, elsewhere = project("").editor, tmp_path_factory.mktemp("elsewhere")
    (elsewhere / "b.lt").write_text('import "p.gt" B[ a? ]')
    file = editor.open(elsewhere / "p.gt", "A -> B : a")
    editor.apply(file.request("textDocument/rename", position=file.find("B"), newName="C"))
    assert editor.files[(elsewhere / "b.lt").as_uri()].text == 'import "p.gt" C[ a? ]'


def test_a_sort_does_not_run_into_the_next_word(project):
    files = project("local N = a!‸f()A[ N ]")
    files.editor.apply(files.ask("rename", newName="g"))
    assert files.file.text == "local N = a!g A[ N ]"


def test_prepare_gives_the_whole_sort(project):
    files = project("A[ a!f(x, ‸y) ]")
    answer = files.ask("prepareRename")
    assert files.file.text_at(answer["range"]) == answer["placeholder"] == "f(x, y)"


@pytest.mark.parametrize(
    ("fixture", "reason"),
    [
        ("A[ e‸nd ]", "Put the cursor on"),
        ("A[ a!‸_ ]", "Put the cursor on"),
        ("A[ ‸N ]", "`N` is not defined"),
        ("A -> B : a . ‸Main", "protocol Main ="),
        ("A[ ‸a!x . ( ]", "may hide a use"),
    ],
)
def test_prepare_refuses_early(project, fixture, reason):
    with pytest.raises(ResponseError, match=reason):
        project(fixture).ask("prepareRename")


WORD = re.compile(r"\b(?!rec\b|end\b|local\b|global\b|protocol\b|import\b|gt\b|spec\b)[A-Za-z]\w*")


def random_renames(rng, files, count):
    """To a fresh name or, as often, to one in use. Gives how many were made."""
    made = 0
    for number in range(count):
        words = list(WORD.finditer(files.file.text))
        files.cursor = rng.choice(words).start()
        name = rng.choice([rng.choice(words).group(), f"{rng.choice('Aaz')}new{number}"])
        try:
            files.editor.apply(files.ask("rename", newName=name))
            made += 1
        except ResponseError as refusal:
            assert "new" + str(number) not in name, refusal.message
    return made


def test_a_rename_never_changes_the_verdict(project):
    rng, made, verdicts = random.Random(4), 0, set()
    for protocol, _ in sound_protocols(4, 30):
        spec = project(f"--- spec.gt\n{protocol}")
        system = spec.editor.command("chorister.server.project", uri=spec.file.uri)["text"]
        if rng.random() < 0.5:
            sign = rng.choice(list(re.finditer("[!?]", system)))
            system = system[: sign.end()] + "slip" + system[sign.end() :]
        head = 'import "spec.gt"\n' * (rng.random() < 0.5)
        files = project(f"--- main.lt\n{head}{system}\n--- spec.gt\n{protocol}")
        before = verdict(files.file)
        made += random_renames(rng, files, 8)
        # A rename in the specification alone leaves the version of this file as it was.
        files.file.edit(0, 0, " ")
        assert verdict(files.file) == before, files.current()
        verdicts.add(before[0])
    assert made > 120 and verdicts == {True, False}


def verdict(file):
    diagnostics = file.diagnostics()
    return any(each["severity"] == 1 for each in diagnostics), {
        each["code"] for each in diagnostics
    }


def test_a_rename_keeps_what_each_loop_and_part_means(project):
    rng, made = random.Random(7), 0

    def term(depth, names):
        if depth == 0:
            return f"a!s{rng.randrange(99)} . {rng.choice(names)}"
        if rng.random() < 0.6:
            variable = rng.choice("XYM")
            return f"a!in . rec {variable} . ({term(depth - 1, [*names, variable])})"
        return f"a!l . ({term(depth - 1, names)}) (+) a!r . ({term(depth - 1, names)})"

    def behaviour(file):
        return file.editor.command("chorister.server.synthesise", uri=file.uri)["text"]

    for _ in range(15):
        sender = "A[ {} ] local M = {} local N = {}".format(*(term(3, ["M", "N"]) for _ in "123"))
        receiver = sender.translate(str.maketrans("A!XYMN", "B?UVPQ")).replace("(+)", "+")
        files = project(f"{sender}\n{receiver}")
        before = behaviour(files.file)
        for _ in range(12):
            files.cursor = rng.choice(list(re.finditer("[XYMN]", files.file.text))).start()
            try:
                files.editor.apply(files.ask("rename", newName=rng.choice("XYMN")))
                made += 1
            except ResponseError as refusal:
                assert re.search("inside `rec|already", refusal.message)
        assert_same_protocol(behaviour(files.file), before, unrolling=True)
    assert 60 < made < 170
