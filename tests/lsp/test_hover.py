import re

import pytest

from tests.bench.families import FAMILIES
from tests.lsp.samples import DEADLOCK, SHOP, SHOP_PROTOCOL

CLIENT, SERVER = SHOP.splitlines()


def hover(file, snippet):
    found = file.request("textDocument/hover", position=file.find(snippet))
    return found and found["contents"]["value"]


def code(text):
    """The local types in a hover, on one line."""
    return " ".join(" ".join(re.findall(r"```chorister-lt\n(.*?)\n```", text, re.DOTALL)).split())


@pytest.mark.parametrize(
    ("cursor", "expected"),
    [
        ("= ‸C ->", CLIENT),
        ("= C‸ ->", CLIENT),
        ("C -> ‸S", SERVER),
        ("Offer = ‸S", SERVER),
        ("‸Shop", f"{CLIENT} {SERVER}"),
        ("S -‸> C : rep<price>", "S[ rep!price . req?pay ] C[ rep?price . req!pay ]"),
        ("req<p‸ay>", "C[ req!pay ] S[ req?pay ]"),
        (". ‸Offer", "S[ rep!gone (+) rep!price . req?pay ] C[ rep?gone + rep?price . req!pay ]"),
    ],
)
def test_in_a_global_type(editor, tmp_path, cursor, expected):
    assert code(hover(editor.open(tmp_path / "a.gt", SHOP_PROTOCOL), cursor)) == expected


def test_a_hover_marks_what_it_is_about(editor, tmp_path):
    file = editor.open(tmp_path / "a.gt", "/* 😀 */ Ann->Bob:c<x>")
    for cursor, subject in [("A‸nn", "Ann"), ("‸->", "Ann->Bob:c<x>"), ("‸Bob", "Bob")]:
        found = file.request("textDocument/hover", position=file.find(cursor))
        assert file.text_at(found["range"]) == subject


def test_an_interaction_in_a_loop_and_a_queued_one(editor, tmp_path):
    file = editor.open(tmp_path / "a.gt", "* -> A : q<go> . rec X . A -> B : a . B -> A : b . X")
    assert code(hover(file, "A : ‸b")) == "B[ rec X . b! . a? . X ] A[ rec X . b? . a! . X ]"
    assert code(hover(file, "‸*")) == "A[ q?go . rec X . a! . b? . X ]"


def test_a_participant_with_no_projection_is_told_why(editor, tmp_path):
    text = "s -> r : a . n -> r : c + s -> r : b . n -> r : d"
    file = editor.open(tmp_path / "a.gt", text)
    assert hover(file, "‸n ->").count("n has no projection: ") == 1
    assert code(hover(file, "‸s ->")) == "s[ a! (+) b! ]"


def test_a_participant_of_a_system_shows_its_projection_and_not_its_text(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "A[ a!x ] B[ a?x + a?never ]")
    assert code(hover(file, "‸B[")) == "B[ a?x ]"


def test_a_participant_of_a_system_with_no_choreography(editor, tmp_path):
    text = hover(editor.open(tmp_path / "a.lt", DEADLOCK), "‸A[")
    assert "as it is written" in text
    assert "The system has no choreography: B waits for" in text


def test_an_endpoint_shows_what_its_specification_asks(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", SHOP_PROTOCOL + "C[ req!order ]")
    assert code(hover(file, "‸C[")) == CLIENT


def test_a_channel_shows_who_sends_and_receives_what(editor, tmp_path):
    text = "A[ Ask ] B[ q?x . q? + q?y ] C[ rec Ask . r! . Ask ] local Ask = q!y (+) q!\nq : [x]"
    file = editor.open(tmp_path / "a.lt", text)
    expected = [
        "Channel `q`",
        "A sends `y`, a message with no sort",
        "B receives `x`, a message with no sort, `y`",
        "The queue of `q` starts with `x`",
    ]
    assert hover(file, "‸q?x").split("\n\n") == expected
    assert hover(file, "‸q : [") == hover(file, "q!‸y") == hover(file, "‸q?x")
    assert "Nobody here receives on it" in hover(file, "‸r!")


def test_a_channel_of_an_endpoint_has_its_other_end_in_the_specification(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", SHOP_PROTOCOL + "C[ req!order ]")
    expected = ["C sends `order`", "S receives `order`, `pay`, according to `Shop`"]
    assert hover(file, "‸req!").split("\n\n")[1:] == expected


def test_a_use_of_a_local_part_shows_its_definition(editor, tmp_path):
    long = "local Long = a!x" + "\n  . a!x" * 50
    file = editor.open(tmp_path / "a.lt", f"A[ Ask ] B[ Long ]\nlocal Ask = q!y (+) q!\n{long}")
    assert code(hover(file, "‸Ask ]")) == "local Ask = q!y (+) q!"
    assert code(hover(file, "‸Long ]")) == "local Long = a!x" + " . a!x" * 19 + " …"


@pytest.mark.parametrize("text", ["A[ b?y . a!x ] B[ a?x . b!y ]", "A[ a!x B[", "A[ a!x ]"])
def test_the_lack_of_a_choreography_is_stated_once(editor, tmp_path, text):
    reason = hover(editor.open(tmp_path / "a.lt", text), "‸A[").split("\n\n")[-1]
    assert len(re.findall("no choreography|cannot be synthesised", reason)) == 1


@pytest.mark.parametrize("pausing", [False, True])
def test_a_projection_is_shown_at_every_keystroke_of_a_protocol(editor, tmp_path, pausing):
    file = editor.open(tmp_path / "a.gt", "protocol P = A -> B : a<x>")
    for key in " . (B -> A : b<y> . Later + B -> A : b<z>)\nglobal Later = A -> B : a":
        file.edit(len(file.text), len(file.text), key)
        if pausing:
            file.diagnostics()
        assert code(hover(file, "= ‸A")).startswith("A[ a!x"), file.text


def test_a_participant_that_is_newer_than_the_last_whole_version(editor, tmp_path):
    file = editor.open(tmp_path / "a.gt", "A -> B : a<x>")
    file.diagnostics()
    file.replace("a<x>", "a<x> . (B -> C : c<y> . ")
    assert code(hover(file, "‸C :")) == "C[ c?y ]"


def test_nothing_is_said_of_a_comment_or_a_keyword(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "// A\nA[ a!x . /* a!x */ end ]")
    assert [hover(file, at) for at in ("// ‸A", "/* ‸a", "‸end")] == [None] * 3


def test_a_hover_straight_after_an_edit_is_about_the_new_text(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", SHOP)
    assert code(hover(file, "‸C[")) == CLIENT
    file.edit(0, len(SHOP), SHOP.replace("pay", "haggle"))
    assert code(hover(file, "‸C[")) == CLIENT.replace("pay", "haggle")


def test_a_hover_straight_before_an_edit_is_about_the_old_text(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", SHOP)
    file.diagnostics()
    params = {"textDocument": {"uri": file.uri}, "position": file.find("‸S[")}
    request = editor.start("textDocument/hover", params)
    file.edit(0, 0, "\n\n")
    assert code(editor.result(request)["contents"]["value"]) == SERVER


def test_a_half_typed_protocol_is_described_as_far_as_it_goes(editor, tmp_path):
    file = editor.open(tmp_path / "a.gt", "protocol P = A -> B : a<x> . (B -> A : b<y> + B -> ")
    assert code(hover(file, "‸A ->")) == "A[ a!x . b?y ]"
    assert code(hover(file, "‸b<y>")) == "B[ b!y ] A[ b?y ]"
    assert "may be incomplete" in hover(file, "‸P =")


def test_a_half_typed_system_keeps_its_last_choreography(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", SHOP)
    file.diagnostics()
    file.replace("req!pay", "req!pay . (req!tip . ")
    text = hover(file, "‸S[")
    assert code(text) == SERVER
    assert "before your latest edits" in text
    assert "C sends `order`, `pay`, `tip`" in hover(file, "‸req?order")


@pytest.mark.parametrize("name", ["a.lt", "a.gt"])
def test_every_position_of_every_beginning_of_a_file_is_answered(editor, tmp_path, name):
    text = SHOP if name == "a.lt" else SHOP_PROTOCOL
    for end in range(1, len(text), 7):
        file = editor.open(tmp_path / name, text[:end])
        for offset in range(max(0, end - 12), end + 1, 2):
            found = file.request("textDocument/hover", position=file.position(offset))
            assert found is None or found["contents"]["value"]
        file.close()


@pytest.mark.parametrize(("family", "size"), [("chain", 1_500), ("pairs", 300), ("choices", 150)])
def test_a_hover_is_short_whatever_the_protocol(editor, tmp_path, family, size):
    text = hover(editor.open(tmp_path / "a.gt", FAMILIES[family](size)[1]), "‸P =")
    assert len(text) < 5_000
    assert "…" in text


def test_a_hover_is_short_whatever_the_names(editor, tmp_path):
    name = "A" * 30_000
    assert len(hover(editor.open(tmp_path / "a.gt", f"{name} -> B : c"), "‸B")) < 9_000
    assert len(hover(editor.open(tmp_path / "b.gt", f"{name} -> B : c"), "‸c")) < 9_000


def test_the_users_text_stays_text(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", 'import "x` <img src=x> [a](b) `.gt"\n_A_[ __a__!x ]')
    prose = re.sub(r"```.*?```|(?<!\\)`[^`]+`|\\.", "", hover(file, "‸_A_"), flags=re.DOTALL)
    assert "img" in prose
    assert not set("<[_`") & set(prose)


def test_an_editor_without_markdown_gets_plain_text(other_editor, tmp_path):
    file = other_editor.open(tmp_path / "a.lt", SHOP)
    contents = file.request("textDocument/hover", position=file.find("‸C["))["contents"]
    assert contents["kind"] == "plaintext"
    assert contents["value"].endswith(f"\n\n{CLIENT}")


def test_a_large_file_never_keeps_a_hover_waiting(gated, tmp_path):
    file = gated.open(tmp_path / "a.lt", f"{SHOP}/* HOLD {' ' * 200_000} */")
    gated.until(held=1)
    assert "still checking" in hover(file, "‸C[")
    gated.command("gate", open=True)
    file.diagnostics()
    assert code(hover(file, "‸C[")) == CLIENT
    gated.command("gate", open=False)
    file.edit(0, 0, "\n")
    answers = (hover(file, "‸C[") for _ in range(200))
    assert code(next(text for text in answers if "before your latest edits" in text)) == CLIENT


RACING = """inbox : shared
C : pipelined
C[ inbox!get . select (r?ok + inbox!cancel) ]
S[ rec X . (inbox?get . r!ok . X + inbox?cancel . X + end) ]"""
CROSSING = """B : service
c : [x]
A -> * : a<x> . B -> A : b . * -> B : a<x> . * -> B : c<x>"""


@pytest.mark.parametrize(
    ("name", "text", "cursor", "expected"),
    [
        ("a.lt", RACING, "‸inbox : shared", "Channel `inbox`"),
        ("a.lt", RACING, "‸inbox!get", "It is declared `shared`"),
        ("a.lt", RACING, ": sh‸ared", "each channel before the colon that several"),
        ("a.lt", RACING, "‸C : pipelined", "Participant C"),
        ("a.lt", RACING, "‸C[", "It is declared `pipelined`"),
        ("a.lt", RACING, "sel‸ect", "any branch that can go"),
        ("a.lt", RACING, "+ e‸nd", "A resting state"),
        ("a.lt", "A[ a! . b? ] B[ b! . a? ]", "‸a!", "capacity of 1 suffices for `a`"),
        ("a.lt", "A[ a! . b? ] B[ a? . b! ]", "‸a!", "a rendezvous will do"),
        ("a.gt", CROSSING, "‸B : service", "B[ b! . a?x . c?x ]"),
        ("a.gt", CROSSING, "‸c : [x]", "The queue of `c` starts with `x`"),
        ("a.gt", CROSSING, "-> ‸*", "A sends ahead"),
        ("a.gt", CROSSING, "-> ‸*", "A[ a!x . b? ]"),
        ("a.gt", CROSSING, ". ‸* -> B : a", "B takes its oldest message"),
        ("a.gt", CROSSING, "* : ‸a<x>", "capacity of 1 suffices for `a`"),
    ],
)
def test_races_and_sending_ahead(editor, tmp_path, name, text, cursor, expected):
    assert expected in hover(editor.open(tmp_path / name, text), cursor)


def test_an_end_that_is_no_branch_has_no_hover(editor, tmp_path):
    assert hover(editor.open(tmp_path / "a.lt", "A[ a?x . end + a?y ]"), "e‸nd") is None


FAMILY = """const M = 2
const N = M * 25
W : crashes 1
* : holds M
Boss[ for (k in 1..N where k < 3) @W[k]!job . Tell(ok) ; !tick ]
W[i in 1..M][ @Boss?* . news[i]?ok ]
local Tell(what) = for (k in 1..M) news[k]!what
assert never (W[1] at Tell and Boss did !tick)"""
SCATTER = """protocol P = for (i in 1..50) Boss -> W[i] : <job> ; Back(1) ; Back(2)
global Back(n) = W[n] -> Boss : <done> . Boss -> Boss : <think>"""


@pytest.mark.parametrize(
    ("name", "text", "cursor", "expected"),
    [
        ("a.lt", FAMILY, "1..‸N", "Constant `N = M * 25 = 50`"),
        ("a.lt", FAMILY, "@W[‸k]", "It takes the values `1`, `2`"),
        ("a.lt", FAMILY, "!‸what", "a parameter of `Tell`\n\nIt takes the value `ok`"),
        ("a.lt", FAMILY, "(‸ok)", "stands for itself"),
        ("a.lt", FAMILY, "‸W[i", "This stands for 2 participants: `W[1]`, `W[2]`"),
        ("a.lt", FAMILY, "‸W[i", "news[2]?ok"),
        ("a.lt", FAMILY, "‸W[i", "It is declared `crashes 1`"),
        ("a.lt", FAMILY, "@‸Boss", "Participant Boss"),
        ("a.lt", FAMILY, "!‸job", "The channel from Boss to W\\[1\\]\n\nBoss sends `job`"),
        ("a.lt", FAMILY, "‸news[i]", "Channel `news[1]`\n\nBoss sends `ok`"),
        ("a.lt", FAMILY, "‸news[i]", "It is declared `holds 2`"),
        ("a.lt", FAMILY, "?‸*", "a branch for each sort"),
        ("a.lt", FAMILY, "; !‸tick", "A silent step"),
        ("a.lt", FAMILY, "local ‸Tell", "Its one instance is `Tell(ok)`"),
        ("a.lt", FAMILY, "at ‸Tell", "local Tell(what) ="),
        ("a.lt", FAMILY, "cra‸shes", "may stop for good"),
        ("a.lt", FAMILY, "ne‸ver", "in no configuration"),
        ("a.lt", FAMILY, "d‸id", "has taken that step"),
        ("a.lt", FAMILY, "[ f‸or", "for each value in turn"),
        ("a.gt", SCATTER, "-> ‸W[i]", "50 participants: `W[1]`, `W[2]`, `W[3]`, …, `W[50]`"),
        ("a.gt", SCATTER, "-> ‸W[i]", "W[1][ @Boss?job . @Boss!done ]"),
        ("a.gt", SCATTER, "<‸job>", "50 instances. The first is `Boss -> W[1] : <job>`"),
        ("a.gt", SCATTER, "global ‸Back", "It has 2 instances: `Back(1)`, `Back(2)`"),
        ("a.gt", SCATTER, "<‸think>", "A silent step"),
        ("a.gt", "select (A -> B : <x> + B -> A : <y>)", "sel‸ect", "any branch that can go"),
    ],
)
def test_families_values_and_failures(editor, tmp_path, name, text, cursor, expected):
    assert expected in hover(editor.open(tmp_path / name, text), cursor)


def test_what_holds_only_with_no_failure_is_not_said_to_hold_always(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "A[ a!x . b!y ] B[ a?x . b?y ] C[ end ] b : unordered")
    assert "for the runs with no failure" in hover(file, "‸B[")
    assert "capacity" not in hover(file, "‸b!y")
