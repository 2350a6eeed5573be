"""Reading Scribble."""

import pytest

from tests.support.cli import chorister
from tests.support.formats import SCRIBBLE, flat, marked, scribble


def ab(text):
    """Shorthand: `<x>` is a message from A to B, and `[x]` one from B to A."""
    return text.replace("<", "A -> B : A_B<").replace("[", "B -> A : B_A<").replace("]", ">")


def test_a_module_keeps_its_shape(convert, errors_after):
    output = convert(SCRIBBLE, "gt")
    assert flat(output) == (
        "protocol Visit = rec Order . (Guest -> Café : Guest_Café<order(Cents)> . "
        "Café -> Guest : Café_Guest<200> . Order + Guest -> Café : Guest_Café<leave>) ; "
        "Café -> Guest : Café_Guest<Bill> . Café -> Bank : Café_Bank<Bill>"
    )
    assert "the declarations of Cents, Bill" in output
    assert errors_after(SCRIBBLE, "gt") == []


@pytest.mark.parametrize(
    ("message", "sort"),
    [
        ("()", ""),
        ("(Int)", "<_(Int)>"),
        ("250d()", "<250d>"),
        ("add(Int, Int)", "<add(Int, Int)>"),
        ("add(left: int, right: int)", "<add(left: int, right: int)>"),
        ("Request", "<Request>"),
        ("connect()", "<connect>"),
        ("do (Int)", "<do(Int)>"),
        ("get(java.lang.String)", "<get(java_lang_String)>"),
    ],
)
def test_a_label_with_its_payload_is_the_sort(convert, message, sort):
    output = convert(scribble(f"{message} from A to B;"), "gt")
    assert flat(output) == f"protocol P = A -> B : A_B{sort}"


def test_a_signature_and_a_label_of_one_name_stay_apart(convert):
    output = convert(scribble("stop from A to B; stop() from A to B;"), "gt")
    assert flat(output) == ab("protocol P = <stop> . <stop()>")


def test_comments_of_nuscr(convert):
    text = "(*# Pragma #*) (*) a line (* \n"
    text += 'protocol P(role A, role B) { (* "(* *) *) a() from A to B; }'
    assert flat(convert(text, "gt")) == ab("protocol P = <a>")


def test_reserved_names_are_renamed_apart(convert):
    output = convert(scribble("a() from end to end_; b() from end_ to 1;", "end end_ 1"), "gt")
    assert "// Renamed: end as end__2, 1 as _1." in output
    assert flat(output) == "protocol P = end__2 -> end_ : end__2_end_<a> . end_ -> _1 : end___1<b>"


def test_a_tail_call_is_a_loop_and_its_roles_may_be_permuted(convert):
    output = convert(scribble("a() from A to B; do P(B, A);"), "gt")
    assert flat(output) == ab("protocol P = rec X . <a> . [a] . X")


def test_only_a_shared_protocol_becomes_a_part(convert):
    text = scribble("do Twice(A, B); do Once(A as S, B as R); do Twice(A, B);")
    text += "aux global protocol Twice(role S, role R) { a() from S to R; b() from R to S; }"
    text += "aux global protocol Once(role R, role S) { c() from S to R; }"
    assert flat(convert(text, "gt")) == ab(
        "protocol P = Twice ; <c> . Twice global Twice = <a> . [b]"
    )


def test_arguments_are_passed_on(convert):
    text = scribble("do Outer<get(Key), Value>(A, B);")
    text += "aux global protocol Outer<sig M, type T>(role C, role S) { do Inner<M, ok(T)>(C, S); }"
    text += "aux global protocol Inner<sig Q, sig R>(role C, role S) {"
    text += "Q from C to S; R from S to C; }"
    assert flat(convert(text, "gt")) == ab("protocol P = <get(Key)> . [ok(Value)]")


def test_a_variable_captures_no_part(convert):
    text = scribble("rec Q { choice at A { a() from A to B; continue Q; } or { do Q(A, B); } }")
    text += "global protocol Q(role A, role B) { b() from A to B; }"
    assert flat(convert(text, "gt")) == ab(
        "protocol P = rec Q_2 . (<a> . Q_2 + Q) protocol Q = <b>"
    )


def test_what_is_unused_is_kept_or_noted(convert):
    text = scribble("a() from A to B;", "A B C")
    text += "aux global protocol Spare(role A, role B) { b() from B to A; }"
    output = convert(text, "gt")
    assert "// Left out of P, with no part in it: C." in output
    assert flat(output) == ab("protocol P = <a> global Spare = [b]")
    assert "// Left out, as nothing uses it: Spare." in convert(text, "scribble")


def test_one_of_several_protocols(convert, refusal):
    text = scribble("a() from A to B;") + "global protocol Q(role A, role B) { b() from B to A; }"
    assert flat(convert(text, "gt")) == ab("protocol P = <a> protocol Q = [b]")
    assert flat(convert(text, "lt", "--protocol", "Q")) == "B[ B_A!b ] A[ B_A?b ]"
    assert "choose `P` or `Q` with `--protocol`" in refusal(text, "lt")
    assert "there is no protocol `R`" in refusal(text, "gt", "--protocol", "R")


ENDLESS = "rec X { a() from A to B; continue X; }"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            f"choice at A {{ {ENDLESS} }} or {{ b() from A to B; }} c() from B to A;",
            ab("<a> . rec X . (<a> . X) + <b> . [c]"),
        ),
        (
            "choice at A { a() from A to B; b() from B to A; }"
            "or { a() from A to B; b() from B to A; }",
            ab("<a> . [b]"),
        ),
        (f"{ENDLESS} b() from C to D;", ab("rec X . <a> . X | ") + "C -> D : C_D<b>"),
        ("par { a() from A to B; } and { b() from C to D; }", ab("<a> | ") + "C -> D : C_D<b>"),
    ],
)
def test_what_a_global_type_says_differently(convert, errors_after, body, expected):
    text = scribble(body, "A B C D")
    assert flat(convert(text, "gt")) == f"protocol P = {expected}"
    assert errors_after(text, "gt") == []


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (f"{ENDLESS} b() from B to A;", "endless-sequence"),
        (f"choice at A {{ () from A to B; }} or {{ {ENDLESS} do P(A,B,C); }}", "endless-sequence"),
        ("a() from A to B; do P(A, B, C); b() from A to B;", "non-tail-recursion"),
        ("rec X { continue X; }", "unguarded-recursion"),
        ("choice at A { a() from A to B; } or { }", "choice-guard"),
        ("choice at A { a() from A to B; } or { b() from B to A; }", "choice-sender"),
        ("choice at A { a() from A to B; c() from C to A; } or { b() from A to B; }",
         "not-projectable"),
        ("a() from A to A;", "self-message"),
    ],
)  # fmt: skip
def test_errors_are_left_for_check_unless_projections_are_needed(errors_after, body, code):
    text = scribble(body, "A B C")
    assert errors_after(text, "gt") == [code]
    assert [found for found, _ in marked(text, "lt")] == [code]


def test_an_error_of_the_calculus_is_shown_in_the_scribble_file():
    assert marked(scribble("a() from A to B; b() from B to B;"), "kmc") == [
        ("self-message", "b() from B to B")
    ]


@pytest.mark.parametrize(
    ("body", "place", "cause"),
    [
        ("connect A to B;", "connect A to B", "`connect`"),
        ("hello(Int) connect A to B;", "connect A to B", "`connect`"),
        ("disconnect A and B;", "disconnect A and B", "`disconnect`"),
        ("play(Game@A) from A to B;", "Game@A", "delegation"),
        ("n(x: int) from A to B; @(x > 0)", "@(x > 0)", "refinement"),
        ("A calls Q(A, B);", "A calls Q(A, B)", "nested protocol"),
        ("nested protocol Q(role A; new role C) { choice at A { } }", "nested", "nested protocol"),
        ("interruptible { a() from A to B; } with { b() by B; }", "interruptible", "interruptible"),
        ("do S: P(A, B);", "S", "scope"),
        (
            "choice at A { a() from A to B; } or { a( ) from A to B; b() from B to A; }",
            "a( ) from A to B",
            "non-deterministic",
        ),
    ],
)
def test_what_has_no_counterpart(refusal, body, place, cause):
    assert marked(scribble(body)) == [("unsupported", place)]
    assert cause in refusal(scribble(body), "gt")


def test_the_other_protocols_can_still_be_converted(convert, refusal):
    text = scribble("a() from A to B;")
    text += "explicit global protocol Q(role A, role B) { connect A to B; }"
    text += "local protocol L at A(role A, role B) { a() to B; }"
    assert marked(text) == [("unsupported", "connect A to B"), ("unsupported", "local")]
    assert "`--protocol P` converts that protocol alone" in refusal(text, "gt")
    assert flat(convert(text, "gt", "--protocol", "P")) == ab("protocol P = <a>")


@pytest.mark.parametrize(
    ("text", "code", "place"),
    [
        (scribble("a() from A to C;"), "undefined-name", "C"),
        (scribble("rec X { } continue X;"), "undefined-name", "X"),
        (scribble("do Q(A, B);"), "undefined-name", "Q"),
        (scribble("do lib.Q(A, B);"), "undefined-name", "lib.Q"),
        (scribble("do P(A);"), "syntax", "P"),
        (scribble("do P<a()>(A, B);"), "syntax", "P"),
        (
            scribble("choice at B { a() from A to B; } or { b() from A to B; }"),
            "choice-sender",
            "B",
        ),
        (scribble("", "A A"), "duplicate-name", "A"),
        (scribble("") * 2, "duplicate-name", "P"),
        ('type <java> "T" from "f" as T;' + scribble("T from A to B;"), "syntax", "T"),
        (scribble("a() from A to B\nb() from B to A;"), "syntax", "B"),
        (scribble("choice A { }"), "syntax", "A"),
        (scribble("(* a() from A to B;"), "syntax", "(*"),
        ("type <java> “T” as T;", "syntax", "“"),
        ("module Empty;", "unsupported", "Empty"),
    ],
)
def test_refusals_are_located(text, code, place):
    assert marked(text) == [(code, place)]


def test_modules_are_found_from_the_root_of_their_names(write):
    write(
        "src/lib/Echo.scr",
        'module lib.Echo; import app.Main; type <java> "other.Key" from "" as Key;'
        "global protocol Echo(role C, role S) { ask(Key) from C to S; do app.Main.Back(S, C); }",
    )
    main = write(
        "src/app/Main.scr",
        'module app.Main; import lib.Echo as E; import not.Needed; type <java> "K" from "" as Key;'
        "global protocol P(role A, role B) { a(app.Main.Key) from A to B; do E.Echo(A, B); }"
        "aux global protocol Back(role X, role Y) { b() from X to Y; }",
    )
    output = chorister("convert", main, "--to", "gt").out
    assert flat(output) == ab("protocol P = <a(Key)> . <ask(lib_Echo_Key)> . [b]")


def test_errors_in_and_about_imported_modules(write):
    text = "import Lib;" + scribble("do Lib.Q(A, B);")
    assert marked(text) == [("import", "Lib")]
    write("Lib.scr", "global protocol Q(role A, role B) { connect A to B; }")
    assert marked(text) == [("unsupported", "connect A to B")]
    write("Dir.scr/file", "")
    assert marked(text.replace("Lib", "Dir")) == [("import", "Dir")]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (scribble("a() form A to B;"), "expected `from`, but found `form`"),
        (scribble("choise at A { }"), "did you mean `choice` for `choise`?"),
        (scribble("a() from A to B"), "expected `,` or `;` after this"),
        (scribble("rec X {"), "the file ends too soon: expected a message, `choice`"),
        (scribble("}"), "expected a declaration or `global protocol`, but found `}`"),
        (scribble("choice A { }"), "expected `at`, but found `A`"),
    ],
)
def test_a_syntax_error_says_what_was_expected(refusal, text, said):
    assert said in refusal(text, "gt")
