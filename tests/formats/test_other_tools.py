"""What scribble-java, nuScr and kmc were found to refuse or misread, and what they read."""

import random
import re
from collections import Counter
from pathlib import Path

import pytest

from chorister.workspace.workspace import analyse_text
from tests.formats.other_tools import NotEnabled, check_enabling, kmc_confuses_states
from tests.formats.test_round_trips import graph_traces
from tests.support.formats import convert_text, flat, marked, scribble
from tests.support.generators import runs

INPUTS = Path(__file__).parent / "inputs"


@pytest.fixture
def converted(convert):
    return lambda name, to: convert((INPUTS / name).read_text("utf-8"), to, name=name)


# nuScr and scribble-java


def test_nuscr_gets_no_module_and_no_type(converted):
    protocol = "global protocol Main(role A, role B) {\n  hello(int) from A to B;\n}\n"
    assert converted("payload.gt", "nuscr") == protocol
    assert converted("payload.gt", "scribble") == (
        f'module Main;\n\ntype <java> "java.lang.Integer" from "rt.jar" as int;\n\n{protocol}'
    )


def test_nuscr_always_gets_a_label(converted, convert):
    assert "{ c() from A to B; }" in flat(converted("no-sort.gt", "nuscr"))
    assert "{ () from A to B; }" in flat(converted("no-sort.gt", "scribble"))
    text = "A -> B : c<_(int)> . A -> B : c<c> . A -> B : c"
    labels = re.findall(r"(\w*)\(\w*\) from", convert(text, "nuscr", name="p.gt"))
    assert labels == ["c_2", "c", "c_2"]


@pytest.mark.parametrize("to", ["scribble", "nuscr"])
def test_the_keywords_of_both_are_renamed(converted, to):
    assert re.findall(r"(\w+)\(\)", converted("true-false.gt", to)) == ["true_", "false_"]
    assert "MODULE_() from" in converted("label-module.gt", to)


@pytest.mark.parametrize("word", ["true", "not", "len", "new", "MODULE", "GDO", "__EMPTY_OP"])
def test_a_keyword_is_renamed_whatever_it_names(convert, word):
    texts = [
        f"protocol {word} = A -> B : c<x>",
        f"rec {word} . {word} -> B : c<{word}({word}: {word})> . {word}",
    ]
    for text in texts:
        for to in ("scribble", "nuscr"):
            assert word not in re.findall(r"\w+", flat(convert(text, to, name="p.gt")))


@pytest.mark.parametrize("to", ["scribble", "nuscr"])
def test_no_two_loops_in_a_file_share_a_name(converted, convert, to):
    assert re.findall(r"rec (\w+)", converted("two-loops.gt", to)) == ["Retry", "X"]
    unnamed = re.sub("Retry|Run", "X", (INPUTS / "two-loops.gt").read_text("utf-8"))
    text = convert(f"protocol P = {unnamed} protocol Q = {unnamed}", to, name="p.gt")
    assert len(set(re.findall(r"rec (\w+)", text))) == 4


def test_what_an_untold_role_sends_stays_after_the_choice_for_scribble_java(converted):
    source = (INPUTS / "choice-then-choice.scr").read_text("utf-8")
    assert flat(converted("choice-then-choice.scr", "scribble")) == flat(source)
    moved = converted("choice-then-choice.scr", "nuscr")
    assert "l() from A to B; do SeqPart1(C, D); }" in flat(moved)
    with pytest.raises(NotEnabled, match="C"):
        check_enabling(moved)


CHOICE = "choice at A { l() from A to B; } or { r() from A to B; }"


@pytest.mark.parametrize(
    "body",
    [
        f"{CHOICE} m() from C to D;",
        f"rec X {{ m() from C to D; n() from D to A; {CHOICE} continue X; }}",
        "rec X { choice at A { l() from A to B; m() from B to C; continue X; } "
        "or { r() from A to B; n() from B to C; } } o() from D to C;",
        f"choice at A {{ x() from A to C; {CHOICE} m() from C to A; }} "
        "or { y() from A to C; z() from A to B; } o() from D to C;",
    ],
)
def test_so_it_does_after_a_loop_before_a_continue_and_inside_a_branch(convert, body):
    exported = flat(convert(scribble(body, "A B C D"), "scribble"))
    assert exported.partition(") { ")[2] == f"{body} }}"


def test_threads_that_choose_stay_one_after_the_other(convert):
    text = "(A -> B : a<l> + A -> B : a<r>) | (C -> D : c<l> + C -> D : c<r>)"
    check_enabling(convert(text, "scribble", name="p.gt"))


def random_statements(rng, enabled, depth, names):
    """Statements in which nobody sends before it is enabled."""
    statements = []
    for _ in range(rng.randint(1, 3)):
        sender = rng.choice(sorted(enabled))
        receiver = rng.choice(sorted({*"ABCD"} - {sender}))

        def message(label, sender=sender, receiver=receiver):
            return f"{label}{next(names)}() from {sender} to {receiver};"

        def branch(label, sender=sender, receiver=receiver):
            goes_on = rng.random() < 0.4
            more = random_statements(rng, {sender, receiver}, depth - 1, names) if goes_on else ""
            return f"{{ {message(label)} {more}"

        kind = rng.choice(["message", "choice", "loop"] if depth > 0 else ["message"])
        if kind == "message":
            statements.append(message("m"))
            enabled = enabled | {receiver}
        elif kind == "choice":
            statements.append(f"choice at {sender} {branch('l')} }} or {branch('r')} }}")
        else:
            loop, again, leave = f"X{next(names)}", branch("l"), branch("r")
            choice = f"choice at {sender} {again} continue {loop}; }} or {leave} }}"
            statements.append(f"rec {loop} {{ {choice} }}")
    return " ".join(statements)


def test_a_protocol_that_scribble_java_enables_stays_so_and_keeps_its_traces():
    def traces(text):
        graph = analyse_text(convert_text(text, "p.scr", "gt").text, "gt").protocols[0].choreography
        return graph_traces(graph.nodes, graph.start, 7)

    rng, outcomes = random.Random(14), Counter()
    for _ in range(runs(150)):
        body = random_statements(rng, {*"ABCD"}, 2, iter(range(10_000)))
        source = scribble(
            f"rec Z {{ {body} continue Z; }}" if rng.random() < 0.2 else body, "A B C D"
        )
        exported = convert_text(source, "p.scr", "scribble").text
        if exported is None:
            continue
        check_enabling(source)
        check_enabling(exported)
        assert traces(exported) == traces(source), source
        try:
            check_enabling(convert_text(source, "p.scr", "nuscr").text)
        except NotEnabled:
            outcomes["needed it"] += 1
    assert outcomes["needed it"] > runs(150) // 10


# kmc


def test_labels_that_kmc_would_join_alike_are_kept_apart(converted):
    assert flat(converted("same-label.lt", "kmc")) == (
        "A: { B!go; C!skip; B?done; end, C!go2; B!skip; C?done; end } "
        "B: { A?go; A!done; end, A?skip; end } C: { A?go2; A!done; end, A?skip; end }"
    )
    assert "go2" not in converted("same-label.lt", "fsm")
    joined = converted("joined-labels.lt", "kmc")
    assert flat(joined).endswith("B: { A?get<all>; A?x; end, A?getAll2; A?y; end }")
    assert "-- Renamed: getAll as getAll2." in joined


@pytest.mark.parametrize(
    ("process", "collides"),
    [
        ("b!get . b!all . b!x (+) b!getAll . b!y", True),
        ("b!ab . b!cd . b!x (+) b!a . c!bcd . b!y", True),
        ("b!noOne . b!x (+) b!noone . b!y", True),
        ("select (b!go . b!x + d?go . b!y)", True),
        ("b!get . b!x (+) b!getAll . b!y", False),
        ("b!go (+) c!go", False),
    ],
)
def test_a_label_changes_only_where_states_would_collide(convert, process, collides):
    process = re.sub(r"\b([bc])!", lambda peer: f"A_{peer[1].upper()}!", process)
    text = f"A[ {process.replace('d?', 'B_A?')} ] B[ end ] C[ end ]"
    exported = convert(text, "kmc", name="p.lt")
    assert not kmc_confuses_states(exported)
    assert kmc_confuses_states(flat(exported).replace("2;", ";")) == collides
    assert ("Renamed" in exported) == collides


def test_no_export_has_two_states_of_one_name():
    rng, renamed = random.Random(3), 0

    def process(depth):
        actions = {
            (rng.choice("BC"), rng.choice(["a", "aa", "aA", "b", "ab", "a(b)", "a2"]))
            for _ in range(3)
        }
        branches = (f"A_{peer}!{sort} . {process(depth - 1)}" for peer, sort in sorted(actions))
        return f"({' (+) '.join(branches)})" if depth else "end"

    for _ in range(runs(60)):
        exported = convert_text(f"A[ {process(3)} ] B[ end ] C[ end ]", "p.lt", "kmc").text
        assert not kmc_confuses_states(exported), exported
        renamed += "Renamed" in exported
    assert renamed > runs(60) // 2


def test_a_machine_that_does_nothing_is_left_out(converted, convert, refusal):
    exported = converted("idle-participant.lt", "fsm")
    assert exported.count(".outputs") == 2
    assert exported.startswith("-- Left out, as kmc reads no machine that does nothing: C.")
    assert "q0 1 ! m q1" in convert("C[ end ] A[ c!m ] B[ c?m ]", "fsm", name="p.lt")
    assert marked("A[ c!m ] B[ end ]", "fsm", "p.lt") == [("unsupported", "c!m")]
    assert "no participant does anything" in refusal("A[ end ] B[ end ]", "fsm", name="p.lt")


def test_the_keywords_of_machines_are_renamed(converted, convert):
    assert "q0 1 ! graphMsg q1" in converted("label-graph.gt", "fsm")
    text = "A[ rec graph . c!marking(graph) . graph ] B[ rec X . c?marking(graph) . X ]"
    assert "Graph 1 ! markingMsg<graphMsg> Graph" in convert(text, "fsm", name="p.lt")


# Reading


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("line-comment-in-block.nuscr", "A -> B : A_B<m>"),
        ("commented-out.nuscr", "A -> B : A_B<a> . A -> B : A_B<c>"),
        ("short-header.nuscr", "A -> B : A_B<m>"),
        ("message-called-par.nuscr", "A -> B : A_B<par>"),
    ],
)
def test_what_nuscr_reads(converted, name, expected):
    assert converted(name, "gt") == f"protocol P = {expected}\n"


@pytest.mark.parametrize(
    "word",
    "nested local connect disconnect wrap interruptible and with type import".split(),  # noqa: SIM905
)
def test_a_bare_message_may_be_a_keyword_of_scribble_java(convert, word):
    output = convert(scribble(f"{word} from A to B; {CHOICE} {word}\n from B to A;"), "gt")
    assert len(re.findall(f"<{word}>", output)) == 2


@pytest.mark.parametrize("heading", ["protocol", "global", "aux global", "aux global protocol"])
def test_each_heading_of_nuscr(convert, heading):
    roles = "(role A, role B)"
    text = f"global P{roles} {{ do Q(A, B); }} {heading} Q{roles} {{ m from A to B; }}"
    assert convert(text, "gt", "--protocol", "P") == "protocol P = A -> B : A_B<m>\n"


def test_a_qualified_name_may_have_spaces(convert):
    spaced = convert(scribble("a . b from A to B; m(c .d) from A to B;"), "gt")
    assert spaced == convert(scribble("a.b from A to B; m(c.d) from A to B;"), "gt")


def test_the_comments_of_kmc_nest_and_those_of_scribble_do_not(converted, convert):
    assert converted("nested-comment.kmc", "lt") == "A[ A_B!m ]\nB[ A_B?m ]\n"
    assert "!n" not in convert("A: B!m; /* /* */ B!n; */ end B: A?m; end", "lt")
    machines = convert("A: B!m; end B: A?m; end", "fsm")
    assert convert(f"/* a /* b */ c */ {machines}", "lt") == convert(machines, "lt")
    assert "<m>" in convert("/* a /* b */ " + scribble("m() from A to B;"), "gt")
    assert marked("A: B!m; end /* a /* b */ B: A?m; end", "lt") == [("syntax", "/*")]


def test_a_loop_that_kmc_reads_in_another_way_gets_a_note(converted, convert):
    output = converted("rec-opens-branch.kmc", "lt")
    assert output.startswith("// In B, a branch opens with `rec` or is a bare variable (y).")
    assert flat(output).endswith("B[ A_B?more . rec X . (A_B?more . X) + A_B?stop ]")
    assert "(x)" in convert("A: rec x . B!a; {x, B!b; end} B: end", "lt")
    assert "//" not in convert("A: {rec x . B!a; end, B!b; rec y . B!c; y} B: end", "lt")
