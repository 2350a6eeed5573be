"""The fixes that correct a sort, a channel, a name or an operator."""

import pytest

from tests.support.fixing import check_fix, offered

SPECIFIED = "protocol P = A -> B : a<order> . B -> A : b<price>\n"


@pytest.mark.parametrize(
    ("text", "title", "expected"),
    [
        ("A[ a!int ] B[ a?bool ]", "`a?bool` to `a?int` in B", "A[ a!int ] B[ a?int ]"),
        ("A[ a!int ] B[ a?bool ]", "`a!int` to `a!bool` in A", "A[ a!bool ] B[ a?bool ]"),
        ("A[ a!f(x, y) ] B[ a? ]", "`a?` to `a?f(x, y)` in B", "A[ a!f(x, y) ] B[ a?f(x, y) ]"),
        ("A[ a!x ] B[ a?_ ]", "`a?` to `a?x` in B", "A[ a!x ] B[ a?x ]"),
        (
            "A[ a!yes (+) a!maybe ] B[ a?never + a?yes + a?mabye ]",
            "`a?mabye` to `a?maybe` in B",
            "A[ a!yes (+) a!maybe ] B[ a?never + a?yes + a?maybe ]",
        ),
        (
            "A[ a!price . a!price ] B[ a?prise . a?prise ]",
            "`a?prise` to `a?price` throughout B",
            "A[ a!price . a!price ] B[ a?price . a?price ]",
        ),
        ("B[ a?hello ] a : [helo]", "the queued `helo` to `hello`", "B[ a?hello ] a : [hello]"),
        (
            "A[ a!l (+) a!r ] B[ a?l + b?r ]",
            "`b?r` to `a?r` in B",
            "A[ a!l (+) a!r ] B[ a?l + a?r ]",
        ),
    ],
)
def test_sort_mismatch(text, title, expected):
    check_fix(text, "sort-mismatch", f"Change {title}", expected)


def test_one_typo_can_be_mended_while_another_hides_behind_it():
    check_fix(
        "A[ a!price . b!cost ] B[ a?prise . b?cots ]",
        "sort-mismatch",
        "Change `a?prise` to `a?price` in B",
        "A[ a!price . b!cost ] B[ a?price . b?cots ]",
        ["sort-mismatch"],
    )


@pytest.mark.parametrize(
    ("text", "code", "title", "expected"),
    [
        (
            "A[ order!x ] B[ ordr?x ]",
            "deadlock",
            "`ordr?x` to `order?x` in B",
            "A[ order!x ] B[ order?x ]",
        ),
        (
            "A[ order!x . order!y ] B[ ordr?x . ordr?y ]",
            "orphan-message",
            "`ordr` to `order` throughout B",
            "A[ order!x . order!y ] B[ order?x . order?y ]",
        ),
        (
            "A[ rec X . ping! . X ] B[ rec X . pign? . X ]",
            "starvation",
            "`pign?` to `ping?` in B",
            "A[ rec X . ping! . X ] B[ rec X . ping? . X ]",
        ),
        (
            "B[ inbox?x ] inbx : [x]",
            "orphan-message",
            "the queue `inbx` to `inbox`",
            "B[ inbox?x ] inbox : [x]",
        ),
        (
            "A[ a!x . b?y ] B[ a ! x . b!y ]",
            "race",
            "`a!x` to `a?x` in B",
            "A[ a!x . b?y ] B[ a ? x . b!y ]",
        ),
    ],
)
def test_wrong_channel_or_direction(text, code, title, expected):
    check_fix(text, code, f"Change {title}", expected)


@pytest.mark.parametrize(
    ("text", "title", "expected"),
    [
        ("A[ a!ordre . b?price ]", "Change `a!ordre` to `a!order` in A", "A[ a!order . b?price ]"),
        ("A[ a!order . c?price ]", "Change `c?price` to `b?price` in A", "A[ a!order . b?price ]"),
        ("A[ a?order . b?price ]", "Change `a?order` to `a!order` in A", "A[ a!order . b?price ]"),
        ("Z[ a?order . b!price ]", "Rename Z to B", "B[ a?order . b!price ]"),
        (
            "A[ a!order . b?quote ] B[ a?order . b!quote ]",
            "Change `b?quote` to `b?price`, at both ends",
            "A[ a!order . b?price ] B[ a?order . b!price ]",
        ),
    ],
)
def test_a_process_is_made_to_follow_the_protocol(text, title, expected):
    check_fix(SPECIFIED + text, "protocol-mismatch", title, SPECIFIED + expected)


def test_no_end_is_picked_where_either_may_have_the_wrong_sign():
    assert not offered("A[ a!x ] B[ a!x ]", "race")


def test_the_protocol_is_made_to_follow_the_processes():
    text = SPECIFIED + "A[ a!order . b?quote ] B[ a?order . b!quote ]"
    title = "Change `b<price>` to `b<quote>` in the protocol"
    check_fix(text, "protocol-mismatch", title, text.replace("price", "quote"))


def test_one_end_alone_is_not_changed_if_its_partner_would_be_lost():
    text = SPECIFIED + "A[ a!order . b?quote ] B[ a?order . b!quote ]"
    assert "Change `b?quote` to `b?price` in A" not in offered(text, "protocol-mismatch")


@pytest.mark.parametrize(
    ("text", "code", "wrong", "right"),
    [
        ("Client -> S : a<l> + Clinet -> S : a<r>", "choice-sender", "Clinet", "Client"),
        (
            "A -> B : b<l> . C -> B : c<done> + A -> B : b<r> . C -> B : c<dnoe>",
            "not-projectable",
            "dnoe",
            "done",
        ),
    ],
)
def test_a_name_in_a_protocol(text, code, wrong, right):
    check_fix(text, code, f"Change `{wrong}` to `{right}`", text.replace(wrong, right))


def test_numbered_participants_are_not_misspellings_of_each_other():
    titles = offered("Buyer1 -> S : a<l> + Buyer2 -> S : a<r>", "choice-sender")
    assert not any(title.startswith("Change") for title in titles)


def test_an_undefined_name():
    text = "A[ a! . Lop ] B[ rec X . a? . X ] local Loop = a! . Loop\nlocal Lob = end"
    assert list(offered(text, "undefined-name")) == ["Change to `Loop`"]
    check_fix(text, "undefined-name", "Change to `Loop`", text.replace("Lop", "Loop"))
    check_fix("A -> B : a . End", "undefined-name", "Change to `end`", "A -> B : a . end")


def test_a_suggestion_that_breaks_a_rule_is_not_offered():
    assert not offered("A[ Loop ] local Loop = Lop", "undefined-name")


def test_the_choice_operator_is_swapped():
    right = "A[ a!l (+) a!m (+) a!r ] B[ a?l + a?m + a?r ]"
    check_fix(right.replace("(+)", "+"), "choice-operator", "Change to `(+)`", right)
    check_fix(right.replace(" + ", " ⊕ "), "choice-operator", "Change to `+`", right)


def test_a_rec_is_parenthesised_for_each_reading():
    text = "A[ {} ] B[ rec X . (a?x . X + a?y) ]".format
    for title, reading in [
        ("Put both sides of `(+)` in `rec X`", "rec X . (a!x . X (+) a!y)"),
        ("End `rec X` before `(+)`", "rec X . (a!x . X) (+) a!y"),
    ]:
        check_fix(text("rec X . a!x . X (+) a!y"), "ambiguous-rec", title, text(reading))


def test_a_reading_that_leaves_a_variable_unbound_is_not_offered():
    titles = list(offered("A[ rec X . a!x (+) a!y . X ]", "ambiguous-rec"))
    assert titles == ["Put both sides of `(+)` in `rec X`"]


def test_the_first_of_two_syntax_errors_in_an_item_can_be_mended():
    check_fix("A[ a!x b!y c!z ]", "syntax", "Insert `.`", "A[ a!x . b!y c!z ]", ["syntax"])
