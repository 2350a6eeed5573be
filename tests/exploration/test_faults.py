"""What `chorister check` says about faulty systems: the cause, its place, and what to do."""

import pytest

from tests.support.cli import diagnostics

TICKING = " T[ rec X . tick! . X ] U[ rec X . tick? . X ]"


@pytest.fixture
def check(write):
    """The diagnostics of a one-line system, each with the text that it marks."""

    def marked(text, place):
        return text[place["range"]["start"]["character"] : place["range"]["end"]["character"]]

    def run(text, *flags):
        found = diagnostics(write("system.lt", text), *flags)
        for diagnostic in found:
            diagnostic["marked"] = marked(text, diagnostic)
            diagnostic["others"] = [marked(text, other) for other in diagnostic["related"]]
        return found

    return run


def steps(diagnostic):
    sign = {"send": "!", "receive": "?"}
    return [s["channel"] + sign[s["action"]] + (s["sort"] or "") for s in diagnostic["trace"]]


@pytest.mark.parametrize(
    ("text", "code", "marked", "other", "message", "advice"),
    [
        (
            "A[ q?go . p!price ] B[ p?price . q!go ]",
            *("deadlock", "q?go", "p?price"),
            "A waits for `go` on `q`, but B is waiting for A",
            "move `p!price` before `q?go` in A",
        ),
        (
            "A[ c? . a! ] B[ a? . b! ] C[ b? . c! ]",
            *("deadlock", "c?", "a?"),
            "C is waiting for B, and B for A",
            "somebody has to send first",
        ),
        (
            "A[ a!yes . c!info (+) a!no ] B[ a?yes + a?no ] C[ c?info ]",
            *("deadlock", "c?info", "a!no"),
            "but A has finished",
            "nothing tells C that no more will come",
        ),
        (
            "A[ rec X . a!x . b?y . X ] B[ a?x . b!y ]",
            *("deadlock", "b?y", "b!y"),
            "but B has finished",
            "nothing tells A that no more will come",
        ),
        (
            "A[ rec X . a!x . X ] B[ rec X . (a?x . X + a?y . c!) ] C[ c? ]",
            *("starvation", "c?", "c!"),
            "B never gets as far as sending it",
            "nothing takes B to `c!`",
        ),
        (
            "A[ a!yes . c!one (+) a!no . c!two ] B[ a?yes . c?one + a?no ]",
            *("orphan-message", "c!two", "a?no"),
            "B finishes without receiving it",
            "add `c?two` after `a?no` in B",
        ),
        (
            "A[ a?x ] B[ end ] a : [x, y]",
            *("orphan-message", "y", "a?x"),
            "`a` holds `y`",
            "add `a?y` after `a?x` in A",
        ),
        (
            "A[ a!yes (+) a!no ] B[ a?yes ]",
            *("sort-mismatch", "a!no", "a?yes"),
            "B has no branch for it",
            "`+ a?no`",
        ),
        (
            "A[ a!accept (+) a!reject ] B[ a?accept + a?rejct ]",
            *("sort-mismatch", "a!reject", "a?rejct"),
            "A can send `reject` on `a`",
            "change `a?rejct` to `a?reject` in B",
        ),
        (
            "A[ a!x . a!y ] B[ a?y . a?x ]",
            *("sort-mismatch", "a?y", "a!x"),
            "B waits for `y` on `a`, but A sends `x`",
            "move `a?x` before `a?y` in B",
        ),
        (
            "A[ a?x ] B[ a?y ]",
            *("race", "a?x", "a?y"),
            "A and B both listen on `a`",
            "nobody sends on `a`",
        ),
        (
            "A[ go! . a!x ] B[ go? . a!y ] C[ a?x . a?y ]",
            *("race", "a!y", "a!x"),
            "A and B can both send on `a`",
            "give B a channel of its own",
        ),
        (
            "s[ rec X . (data! . X (+) stop!) ] r[ rec X . (data? . X + stop?) ]",
            *("choice-race", "stop?", "data?"),
            "what s sends on `stop` can overtake",
            "put the branches on one channel",
        ),
        (
            "A[ a! ] B[ b! ] r[ a? . b? + b? . c? ]",
            *("choice-race", "b?", "a!"),
            "both can hold a message at once",
            "`select (…)`",
        ),
    ],
)
def test_one_slip_gets_one_diagnostic(check, text, code, marked, other, message, advice):
    (found,) = check(text)
    assert (found["code"], found["marked"]) == (code, marked)
    assert other in found["others"]
    assert message in found["message"]
    assert advice in found["help"]


@pytest.mark.parametrize(
    "text",
    [
        "A[ price?int ] B[ prise!int ]",
        "A[ a! . price?int . a! . price?int ] B[ a? . prise!int . a? . price!int ]",
    ],
)
def test_a_misspelt_channel_is_named_at_both_ends(check, text):
    found = {diagnostic["code"]: diagnostic for diagnostic in check(text)}
    assert "`price!int` in B" in found["deadlock"]["help"]
    assert "`price!int` in B" in found["orphan-message"]["help"]


def test_a_deadlock_runs_the_other_parts_to_their_ends(check):
    (found,) = check(
        "A[ a? ] B[ rec X . (b!more . X (+) b!done) ] C[ rec X . (b?more . X + b?done) ]"
    )
    assert (found["code"], steps(found)) == ("deadlock", ["b!done", "b?done"])


def test_beside_an_endless_part_it_is_starvation(check):
    (found,) = check("A[ b? . a! ] B[ a? . b! ]" + TICKING)
    assert (found["code"], steps(found)) == ("starvation", [])


def test_a_trace_leaves_out_what_has_no_bearing(check):
    (found,) = check("A[ go! . x! . a!int ] B[ a?bool ] C[ go? . y! . y! ] D[ y? . y? . x? ]")
    assert steps(found) == ["go!", "x!", "a!int"]


def test_independent_slips_are_all_reported(check):
    found = check(
        "Boss[ g! . h! . i! ] A[ g? . a!x ] B[ a?y ] C[ h? . d? . c! ] D[ c? . d! ] E[ i? . e! ]"
        " F[ f!x ] G[ f!y ] H[ f?x . f?y ]"
    )
    assert [(each["code"], each["marked"]) for each in found] == [
        ("sort-mismatch", "a?y"),
        ("deadlock", "d?"),
        ("orphan-message", "e!"),
        ("race", "f!x"),
    ]


def test_those_left_by_one_participant_share_a_diagnostic(check):
    (found,) = check("A[ q!x (+) q!y . b! . c! . d! ] Q[ q?x + q?y ] B[ b? ] C[ c? ] D[ d? ]")
    assert {found["marked"], *found["others"]} == {"q!x", "b?", "c?", "d?"}


def test_two_ends_that_are_out_of_step_get_one_diagnostic(check):
    rounds = "".join(
        f" local A{n} = a!l . b?x . A{n + 1} (+) a!r . b?y . A{n + 1}"
        f" local B{n} = a?l . b!x . B{n + 1} + a?r . b!y . B{n + 1}"
        for n in range(10)
    )
    found = check(f"A[ A0 ] B[ b!x . B0 ] local A10 = b?x + b?y local B10 = end {rounds}")
    assert [each["code"] for each in found] == ["sort-mismatch"]


def test_slips_in_different_branches_are_each_reported(check):
    found = check("A[ a!l . a!one (+) a!r . a!two ] B[ a?l . a?1 + a?r . a?2 ]")
    assert [each["marked"] for each in found] == ["a?1", "a?2"]


def test_a_message_that_will_not_fit_is_not_also_an_orphan(check):
    found = check("A[ rec X . (a!x . X (+) a!y . go!) ] B[ go? . a?y ]")
    assert [each["code"] for each in found] == ["sort-mismatch"]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("A[ a!x ] C[ a?x . a?x ] B[ b? . a!x ] D[ c! . b! ] E[ c? ]", "race"),
        ("A[ a? ] B[ b? . a? ] D[ c! . b! ] E[ c? ] a : [_, _]", "race"),
        ("A[ a? . b? + b? . a? ] B[ c? . b! ] D[ c! ] a : [_]", "choice-race"),
    ],
)
def test_a_rival_that_comes_late_is_not_missed(check, text, code):
    """The run that the search prefers has no fault: only holding its first mover back shows it."""
    assert [each["code"] for each in check(text)] == [code]


FLOOD = "rec X . log!x . log!y . ack? . X ] L[ rec X . ack! . (log?x . X + log?y . X) ]"


@pytest.mark.parametrize(
    ("rest", "code"),
    [
        ("A[ go? . b? . a! ] B[ a? . b! ]", "starvation"),
        ("A[ go? . a! . a! ] B[ a? ]", "orphan-message"),
        ("A[ go? . a!x . a!x . a!y ] B[ rec X . a?x . X ]", "sort-mismatch"),
        (
            "A[ go? . rec X . a!x . a!y . X ] B[ rec X . a?x . (a?y . X + a?x . c!) ] C[ c? ]",
            "starvation",
        ),
    ],
)
def test_a_queue_that_grows_for_ever_hides_nothing(check, rest, code):
    assert [each["code"] for each in check(f"F[ go! . {FLOOD} {rest}")] == [code]


def test_a_fault_behind_a_long_queue_is_found_beside_a_sender_that_runs_ahead(check):
    (found,) = check(
        f"A[ {'a!x . ' * 60} a!y . start! ] B[ start? . {'a?x . ' * 61} go! ]"
        " L[ rec X . (log!x . X (+) log!y . X) ] R[ go? . rec X . (log?x . X + log?y . X) ]"
    )
    assert found["code"] == "sort-mismatch"


@pytest.mark.parametrize(
    "text",
    [
        "A[ rec X . a! . a! . b? . X ] B[ rec X . b! . a? . X ]" + TICKING,
        "A[ rec X . a! . a! . b? . X ] B[ rec X . b! . a? . X ]",
        "A[ rec X . (a!x . X (+) a!stop . rec Y . (b?y . Y + b?stop)) ]"
        " B[ rec X . (b!y . X (+) b!stop . rec Y . (a?x . Y + a?stop)) ]",
        "A[ rec X . (a!key . a!value . X (+) a!stop . go! . done?) ]"
        " B[ go? . rec X . (a?key . a?value . X + a?stop . done!) ]",
    ],
)
def test_a_system_that_is_proved_safe_gets_a_warning(check, text):
    (found,) = check(text)
    assert (found["code"], found["severity"]) == ("no-choreography", "warning")
    assert "is proved safe" in found["message"]


def test_a_participant_that_meets_its_own_message_is_told_so(check):
    found = check("C[ s!hello . s?welcome ] S[ c?hello . c!welcome ]")
    (mismatch,) = [each for each in found if each["code"] == "sort-mismatch"]
    assert "finds `hello` there, its own message" in mismatch["message"]
    assert "a channel is one queue" in mismatch["help"]


def test_safety_that_depends_on_counting_is_not_claimed(check):
    (found,) = check(
        "A[ rec X . (a!x . b!x . X (+) a!stop . go!) ] B[ go? . rec X . (a?x . b?x . X + a?stop) ]"
    )
    assert (found["code"], found["severity"]) == ("no-choreography", "error")
    assert "safety is not proved" in found["message"]
    assert "had grown to" in found["message"]


def test_a_fault_that_needs_a_long_stream_is_not_summarised_away(check):
    found = check(
        "A[ rec X . (a!x . X (+) a!stop . go!) ] B[ go? . "
        + "(a?stop + a?x . " * 30
        + "a?stop"
        + ")" * 30
        + "]"
    )
    assert [each["code"] for each in found] == ["sort-mismatch"]


@pytest.mark.parametrize("ending", ["a?stop . b?", "a?stop . a?x"])
def test_a_wait_that_needs_a_long_stream_is_not_summarised_away(check, ending):
    start = "(a?stop + a?x . " * 30 + f"rec X . (a?x . X + {ending})" + ")" * 30
    found = check(f"A[ rec X . (a!x . X (+) a!stop . go!) ] B[ go? . {start} ]")
    assert [each["code"] for each in found] == ["deadlock"]


def test_a_search_that_runs_out_says_so(check):
    text = f"A[ {'a! . b? . ' * 500} a!x ] B[ {'b! . a? . ' * 500} a?y ]"
    (found,) = check(text, "--budget", "20")
    assert (found["code"], found["severity"]) == ("no-choreography", "error")
    assert "budget of 20" in found["message"]
    assert [each["code"] for each in check(text)] == ["sort-mismatch"]
