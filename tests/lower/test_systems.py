import pytest

from chorister.base import limits
from chorister.lower.systems import lower_system
from tests.support.lowering import check_marks, program, related_texts, shallow_stack, system


def shape(machine):
    return [[f"{move} {move.target}" for move in state] for state in machine.states]


def test_a_loop_is_a_cycle_and_each_action_has_its_site():
    text = "A[ rec X . (a!x . b?y . X (+) a!z) ] a : [p, _]"
    lowered = system(text)
    (machine,) = lowered.system.machines
    assert shape(machine) == [["a!x 1", "a!z 2"], ["b?y 0"], []]
    (queue,) = lowered.system.queues
    sites = [machine.site, *(move.site for state in machine.states for move in state)]
    spans = [lowered.sites.span(site) for site in (*sites, *(m.site for m in queue.messages))]
    assert [text[start:end] for _, start, end in spans] == ["A", "a!x", "a!z", "b?y", "p", "_"]
    assert [message.sort for message in queue.messages] == ["p", ""]
    assert lowered.complete


def test_choices_are_flattened_through_names_and_variables():
    lowered = system("A[ rec X . a!x . (X (+) (P (+) a!w)) ] local P = rec Y . (a!y . Y (+) a!z)")
    assert not lowered.diagnostics
    assert [str(move) for move in lowered.system.machines[0].states[1]] == [
        "a!x",
        "a!y",
        "a!z",
        "a!w",
    ]


def test_layout_does_not_change_the_system():
    plain = system("A[a!x.P]local P=b?+c?").system
    assert system("// hello\nA[ (a!x . (P)) ]\n\nlocal P =\n  b?\n  + c?\n").system == plain


def test_an_inner_rec_shadows_an_outer_one_and_a_part():
    lowered = system("A[ rec X . a! . (b! . (rec X . c! . X) (+) d! . X) ] local X = e!")
    assert shape(lowered.system.machines[0]) == [["a! 1"], ["b! 2", "d! 0"], ["c! 2"]]


@pytest.mark.parametrize(
    ("marked", "code", "related"),
    [
        ("A[ rec X . «X» ]", "unguarded-recursion", ["X"]),
        ("A[ rec X . rec Y . (a! . Y (+) «X») ]", "unguarded-recursion", ["X"]),
        ("A[ P ] local P = Q local Q = a! (+) «P»", "unguarded-recursion", ["P", "Q"]),
        ("A[ P ] local P = «P»", "unguarded-recursion", ["P"]),
        ("A[ a! + «b?» ]", "mixed-choice", ["a!"]),
        ("A[ P + «Q» ] local P = a? + b?\nlocal Q = c! (+) d!", "mixed-choice", ["a?", "c!"]),
        ("A[ a!x . b! (+) «a!x» ]", "choice-guard", ["a!x"]),
        ("A[ a!_ (+) «a!» ]", "choice-guard", ["a!_"]),
        ("A[ rec X . a?x . (X + «a?x») ]", "choice-guard", ["a?x"]),
        ("A[ P + «P» ] local P = a? + b?", "choice-guard", ["a?", "a?"]),
        ("A[ P + b? ] local P = a? + «a?»", "choice-guard", ["a?"]),
        ("A[ a! (+) «end» ]", "choice-guard", ["a!"]),
        ("A[ «Nothing» (+) a! ] local Nothing = end", "choice-guard", ["Nothing", "a!"]),
        ("A[ a! . «A» ]", "undefined-name", ["A"]),
        ("A[ «G» ] global G = A -> B : a", "undefined-name", ["G"]),
        ("A[ (rec X . a! . X) (+) b! . «X» ]", "undefined-name", ["X"]),
    ],
)
def test_an_error_leaves_out_its_process_alone(marked, code, related):
    marked += "\nOther[ z! ]"
    (error,) = check_marks(system, marked, code)
    assert related_texts(marked, error) == related
    lowered = system(marked.replace("«", "").replace("»", ""))
    assert [machine.name for machine in lowered.system.machines] == ["Other"]
    assert not lowered.complete


def test_all_errors_are_reported_once_each_even_in_unused_parts():
    check_marks(
        system,
        "A[ P ] B[ P ] local P = a! + «b?»\nlocal U = «Nowhere» local V = c? + «c?»",
        "mixed-choice",
        "undefined-name",
        "choice-guard",
    )
    assert system("A[ a! ] local U = Nowhere").complete


@pytest.mark.parametrize(
    ("text", "guess"),
    [
        ("A[ Lop ] local Loop = a!", "Loop"),
        ("A[ loop ] local Loop = a!\nlocal Loops = b!", "Loop"),
        ("A[ rec X . a! . Y ]", "X"),
        ("A[ a! . edn ]", "end"),
        ("A[ a! . End ]", "end"),
        ("A[ a! . END ]", "end"),
    ],
)
def test_a_misspelt_name_gets_a_suggestion(text, guess):
    (error,) = system(text).diagnostics
    assert f"`{guess}`" in error.help
    assert error.fixes[0].edits == ((error.span, guess),)


def test_a_capital_end_names_the_cause():
    assert "lower case" in system("A[ End ]").diagnostics[0].message
    assert not system("A[ End ] local End = a!").diagnostics


def test_a_broken_item_causes_no_further_error():
    lowered = system("A[ a! (+) P ]\nlocal P = b? . . Nowhere\nB[ a? ]")
    assert not lowered.diagnostics and not lowered.complete
    assert [machine.name for machine in lowered.system.machines] == ["B"]


def test_duplicates():
    check_marks(system, "A[ a! ] «A»[ b! ]", "duplicate-name")
    check_marks(system, "a : [x] «a» : []", "duplicate-name")
    check_marks(system, "A[ P ] local P = a!\nlocal «P» = b!", "duplicate-name")
    check_marks(system, "a[ a!a . a ] local a = end a : [a]")
    assert not system("A[ a! ] A[ b! ]").complete
    (error,) = system("A[ a! ]", other="A[ b! ]").diagnostics
    assert {error.span.path, error.related[0].span.path} == {"main", "other"}


def test_a_files_own_parts_come_first():
    files = {"one": "A[ Loop ] local Loop = a!", "two": "B[ Loop ] local Loop = a?"}
    lowered = system("", **files)
    assert not lowered.diagnostics
    assert [shape(machine)[0] for machine in lowered.system.machines] == [["a! 1"], ["a? 1"]]
    (error,) = system("C[ Loop ]", **files).diagnostics
    assert error.code == "duplicate-name"
    assert [label.span.path for label in error.related] == ["one", "two"]


def test_a_part_is_not_seen_from_a_file_that_does_not_import_it():
    (error,) = system("local P = a!", other="A[ P ]").diagnostics
    assert error.code == "undefined-name" and "import" in error.message


def test_the_guards_decide_the_kind_of_a_choice():
    (warning,) = check_marks(system, "A[ a! «+» b! (+) c! + d! ]", "choice-operator")
    assert [edit.text for edit in warning.fixes[0].edits] == ["(+)", "(+)"]
    check_marks(system, "A[ P + c? ] local P = a? «⊕» b?", "choice-operator")
    assert system("A[ a! + b! ]").complete


@pytest.mark.parametrize("body", ["a! . P{}", "P{}", "a!x{0} (+) P{0}"])
def test_a_long_row_of_parts(body):
    count = 500
    parts = "".join(f"local P{i} = {body.format(i + 1)}\n" for i in range(count))
    whole = program(f"A[ P0 ]\n{parts}local P{count} = z!", "lt")
    with shallow_stack():
        lowered = lower_system(whole)
    assert not lowered.diagnostics
    actions = sum(map(len, lowered.system.machines[0].states))
    assert actions == (count + 1 if "!" in body else 1)


def test_choices_that_double_are_not_written_out():
    parts = "".join(f"local P{i + 1} = P{i} + P{i}\n" for i in range(60))
    lowered = system(f"A[ P60 ] local P0 = a?\n{parts}")
    assert {error.code for error in lowered.diagnostics} == {"choice-guard"}


def test_the_copies_of_a_part_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "EXPANDED_SIZE", 5)
    check_marks(system, "A[ P ] B[ P ] «C»[ P ] D[ P ] local P = a! . b!", "limit")
