"""Assertions, from the text to the verdict. One that could never be broken must not pass."""

from pathlib import Path

import pytest

from tests.support.cli import chorister, codes, diagnostics
from tests.workspace.test_failures import verdict

CASES = Path(__file__).parents[1] / "cases"
SYSTEM = """
const Debug = 0
Node[i in 1..2][ @Boss!hello . Work(i, fast) ; Rest ]
local Work(me, pace) = rec Busy . (!step[me] . Busy (+) @Boss!done . if (Debug == 1) Dump(slow))
local Dump(pace) = !dump
local Rest = end
Boss[ Both ]
local Both = Serve(1) ; Serve(2)
local Serve(i) = @Node[i]?hello . @Node[i]?done
"""
SALE = """protocol Sale =
  A -> B : <order> . (B -> A : <yes> . A -> C : pay + B -> A : <no> . A -> C : no)
"""


@pytest.mark.parametrize(
    ("condition", "can_hold"),
    [
        ("Node[1] at Work", True),
        ("Node[1] at Work(1, fast) and Node[2] at Busy", True),
        ("Node[1] at Work(2, fast)", False),
        ("Node[1] at Rest and Node[2] at Rest and Boss at Serve(2)", True),
        ("Node[1] at Rest and Node[1] at Work", False),
        ("Node[1] at Work and not Node[1] did @Boss!hello", False),
        ("Boss at Serve(2) and not Node[1] at Rest", False),
        ("Node[2] did !step[2] and Boss at Serve(1)", True),
        ("Node[1] at Dump or Node[1] at Dump(slow) or Node[1] did !dump", False),
        ("count (i in 1..2) (Node[i] at Work) == 2", True),
        ("count (i in 1..2) (Node[i] at Work) * 2 - 1 > 3", False),
        ("count (i in 1..2) (Node[i] at Work) % 2 == 1", True),
        ("(Node[1] at Work) - (Node[2] at Work)", True),
        ("some (i in 1..2) (i < 2 and Node[i + 1] at Rest)", True),
        ("all (i in 1..0) (Node[i] at Work) and Boss at Serve", True),
        ("some (i in 1..2) (some (j in i + 1..2) (Node[i] at Rest and Node[j] at Rest))", True),
        ("some (i in 1..2) (some (j in i + 1..2) (Node[j] at Dump))", False),
        ("Debug == 1", False),
    ],
)
def test_what_a_condition_means(write, condition, can_hold):
    for mode, holds in (("sometimes", can_hold), ("never", not can_hold)):
        found = codes(write("s.lt", f"{SYSTEM}assert {mode} ({condition})"))
        assert found == ([] if holds else ["assertion"])
    assert codes(write("s.lt", f"{SYSTEM}assert always (not ({condition}))")) == found


@pytest.mark.parametrize(
    ("condition", "code", "marked", "said"),
    [
        ("Bos at Serve", "undefined-name", "Bos", "`Boss`"),
        ("Node at Work", "undefined-name", "Node", "no participant"),
        ("Node[3] at Work", "undefined-name", "Node[3]", "no participant"),
        ("Node[1] at Wrok", "undefined-name", "Wrok", "`Work`"),
        ("Boss at Work", "undefined-name", "Work", "Boss has no part"),
        ("Node[1] at Work(1, fats)", "undefined-name", "fats", "`fast`"),
        ("Node[1] at Work(me, fast)", "undefined-name", "me", "never given"),
        ("Node[1] at Dump(pace)", "undefined-name", "pace", "never given"),
        ("Node[1] at Work(1, 2)", "bad-value", "2", "never a number"),
        ("Node[1] at Work(1)", "bad-value", "Node[1] at Work(1)", "2 parameters"),
        ("Node[1] at Busy(1)", "undefined-name", "Busy", "no part"),
        ("Boss at Both", "bad-value", "Both", "no place of its own"),
        ("Node[1] did @Boss!helo", "undefined-name", "@Boss!helo", "`@Boss!hello`"),
        ("Node[1] did @Boss?hello", "undefined-name", "@Boss?hello", "no step"),
        ("Boss did @Node[3]?hello", "undefined-name", "Node[3]", "no participant"),
        ("Node[1] did !step", "undefined-name", "!step", "no step"),
        ("some (i in 1..0) (Nod[i] at Work)", "undefined-name", "Nod[i]", "`Node`"),
        ("Debug == 1 and Boss at Srve", "undefined-name", "Srve", "`Serve`"),
        ("fast == slwo and Boss at Serve", "undefined-name", "slwo", "`slow`"),
        ("Work", "undefined-name", "Work", "not defined"),
        ("4 / (Boss at Serve) == 1", "bad-value", "(Boss at Serve)", "zero"),
        ("some (i in 1..99999999) (Boss at Serve(i))", "limit", "never", "expands"),
    ],
)
def test_a_misspelt_never_does_not_pass(write, condition, code, marked, said):
    line = f"assert never ({condition})"
    (found,) = diagnostics(write("s.lt", SYSTEM + line))
    start, end = (found["range"][edge]["character"] for edge in ("start", "end"))
    assert (found["code"], line[start:end]) == (code, marked)
    assert said in found["message"] + found["help"]
    assert codes("s.lt", "--ignore", code) == ["not-proved"]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("A[ a!x ; Gap ; a!x ] local Gap = end\nassert never (A at Gap)", "bad-value"),
        ("A[ a!x . a!x ; Done ] local Done = end\nassert never (A at Done)", "assertion"),
        ("A[ Say(a) ] local Say(c) = c!x . c!x\nassert never (A did c!x)", "undefined-name"),
        ("A[ a!x . Same ] local Same = a!x . Same\nassert never (A at Same)", "assertion"),
    ],
)
def test_ends_parameters_and_equal_states_hide_nothing(write, text, code):
    assert codes(write("s.lt", f"B[ rec X . (a?x . X + end) ]\n{text}")) == [code]


@pytest.mark.parametrize(
    ("mode", "code"),
    [
        ("always", "not-proved"),
        ("finally", "not-proved"),
        ("sometimes", "not-proved"),
        ("never", "assertion"),
    ],
)
def test_what_is_true_of_all_in_an_empty_range_does_not_pass(write, mode, code):
    condition = "all (i in 1..Debug) (Node[i] at Work)"
    assert codes(write("s.lt", f"{SYSTEM}assert {mode} ({condition})")) == [code]


def test_an_empty_family_may_be_named_beside_what_is_checked_or_behind_a_guard(write):
    text = f"{SYSTEM}Spare[i in 1..Debug][ !wake ]\n"
    spare = "some (i in 1..Debug) (Spare[i] did !wake)"
    assert codes(write("s.lt", f"{text}assert sometimes (Boss at Serve or {spare})")) == []
    assert codes(write("s.lt", f"{text}assert never (Debug > 0 and {spare})")) == []
    assert codes("s.lt", "--set", "Debug=1") == ["assertion"]
    misspelt = spare.replace("wake", "wak")
    assert codes(write("s.lt", f"{text}assert never (Debug > 0 and {misspelt})")) == [
        "undefined-name"
    ]


@pytest.mark.parametrize(
    ("condition", "said"),
    [
        ("Boss at Serve(Debug + 3)", "`Boss at Serve(3)`"),
        ("some (i in 3..4) (Boss at Serve(i))", "`Boss at Serve(3)`"),
        ("some (i in 1..2) (Node[i] did !step[i + 2])", "`Node[1] did !step[3]`"),
        ("some (i in 1..0) (Node[i] at Work)", "range is empty"),
        ("count (i in 1..Debug) (Node[i] at Work) > 1", "range is empty"),
        ("Boss at Serve and some (i in 1..0) (Node[i] at Work)", "range is empty"),
        ("some (i in 1..1) (some (j in 1..1 where j != i) (Node[j] at Work))", "empty, so"),
    ],
)
def test_an_empty_range_or_a_computed_index_out_of_reach_gets_a_warning(write, condition, said):
    path = write("s.lt", f"{SYSTEM}assert never ({condition})")
    (found,) = diagnostics(path)
    assert (found["code"], found["severity"]) == ("not-proved", "warning")
    assert said in found["message"] and "checks nothing" in found["message"]
    assert (chorister("check", path).status, chorister("check", "--strict", path).status) == (0, 1)


@pytest.mark.parametrize("value", ["3", "-1", "(3)"])
def test_a_bound_that_is_a_plain_number_gets_no_warning(write, value):
    text = "B[ Hold(0) ] local Hold(n) = if (n < 2) !put . Hold(n + 1) else !full\n"
    assert codes(write("s.lt", f"{text}assert never (B at Hold({value}))")) == []


def test_so_it_does_in_the_one_protocol_that_it_speaks_of(write):
    text = "const N = 1\nprotocol Other = X -> Y : x\nprotocol P = A -> B : a<v[N]>\n"
    (found,) = diagnostics(write("p.gt", f"{text}assert never (A did a!v[N + 1])"))
    assert found["severity"] == "warning" and "checks nothing" in found["message"]


def test_it_is_not_proved_of_a_protocol_whose_error_is_ignored(write):
    path = write("p.gt", "A -> B : a . C -> B : a\nassert never (B did a?)")
    assert codes(path, "--ignore", "linearity") == ["not-proved"]


def test_the_error_gives_the_values_and_a_run():
    (found,) = diagnostics(CASES / "assertions" / "votes-twice.lt")
    assert "for `t = 1`" in found["message"] and found["message"].count("is at `Leader(") == 2
    assert [step["sort"] for step in found["trace"]].count("vote[1]") == 4
    assert diagnostics(CASES / "assertions" / "never-suspects.lt")[0]["trace"] is None


def test_the_verdict_counts_them(write):
    text = SYSTEM + "assert finally (Node[1] at Rest)\nassert sometimes (Boss at Serve)\n"
    assert verdict(write("s.lt", text)) == (
        "No deadlock or unread message; 2 assertions hold; with no failures"
    )
    path = write("s.lt", text + "assert never (Boss at Serve)")
    assert verdict(path, "--ignore", "assertion") == "1 assertion broken"


def test_one_that_has_crashed_is_nowhere(write):
    text = "A[ a!x . Done ] B[ a?x + end ] local Done = end\nassert finally (A at Done)\n"
    assert codes(write("s.lt", text)) == []
    (found,) = diagnostics(write("s.lt", text + "A : crashes"))
    assert [step.get("failure") for step in found["trace"]] == ["crash"]


@pytest.mark.parametrize("mode", ["always", "finally", "never", "sometimes"])
def test_a_search_that_runs_out_leaves_it_not_proved(write, mode):
    chain = "A[ for (i in 1..60) (a!x . b?y) . Done ] B[ for (i in 1..60) (a?x . b!y) ]\n"
    pairs = "C[i in 1..6][ (!l (+) !r) ; (!u (+) !v) ; Done ]\nlocal Done = end\n"
    condition = "A at Done and count (i in 1..6) (C[i] did !l) == 3"
    condition = f"not ({condition})" if mode in ("always", "finally") else condition
    path = write("s.lt", f"{chain}{pairs}assert {mode} ({condition})")
    (found,) = diagnostics(path, "--budget", "3", "--ignore", "no-choreography,assertion")
    assert (found["code"], found["range"]["start"]["line"]) == ("not-proved", 3)
    assert verdict(path, "--budget", "3").startswith("An assertion is not proved")
    assert codes(path) == ([] if mode == "sometimes" else ["assertion"])


def test_an_ignored_fault_or_assertion_hides_no_other(write):
    text = "A[ log!x . a!x . a!y ] B[ a?x . a?y . z?never ]\nassert never (B did a?y)"
    assert codes(write("s.lt", text), "--ignore", "orphan-message,deadlock") == ["assertion"]
    assert "deadlock" in codes("s.lt", "--ignore", "orphan-message,assertion")


@pytest.mark.parametrize("others", ["", "protocol P = A -> B : a<x>\n"])
def test_it_is_not_proved_of_a_system_that_is_not_whole(write, others):
    (found,) = diagnostics(write("s.lt", others + "A[ a!x ]\nassert never (A did a!x)"))
    assert found["code"] == "not-proved" and "whole system" in found["message"]


@pytest.mark.parametrize("name", ["p.gt", "p.lt"])
@pytest.mark.parametrize(
    ("assertion", "found"),
    [
        ("never (C did pay? and B did @A!no)", []),
        ("finally (C did pay?)", ["assertion"]),
        ("sometimes (A did @B?yes and A did @B?no)", ["assertion"]),
        ("never (C did pai?)", ["undefined-name"]),
        ("never (C at Sale)", ["bad-value"]),
    ],
)
def test_a_protocol_is_judged_by_its_projections(write, name, assertion, found):
    assert codes(write(name, f"{SALE}assert {assertion}")) == found
    assert chorister("project", name).status == len(found)
    assert verdict(name).startswith("Safe; 1 assertion holds") == (not found)


def test_it_speaks_of_each_protocol_that_has_its_names(write):
    others = "protocol Other = X -> Y : x\nprotocol Gift = A -> C : pay\n"
    (found,) = diagnostics(write("p.gt", f"{SALE}{others}assert finally (C did pay?)"))
    assert [step["sort"] for step in found["trace"]].count("no") == 2
    assert codes(write("user.lt", 'import "q.gt"\nC[ pay? + no? ]')) == ["import"]
    write("q.gt", f"{SALE}assert finally (C did pay?)")
    assert codes("user.lt") == ["assertion"]


@pytest.mark.parametrize("name", ["p.gt", "p.lt"])
def test_one_with_nothing_to_speak_of_is_an_error(write, name):
    for condition in ("A did a!x", "1 == 1"):
        assert codes(write(name, f"assert never ({condition})")) == ["not-proved"]


@pytest.mark.parametrize(("given", "found"), [("b", 1), ("a", 1), ("a[2]", 0)])
def test_an_argument_is_one_that_the_participant_could_be_given(write, given, found):
    text = "const K = 1\nlocal P(c) = c!x\nA[ P(a[K]) ] B[ P(b) ] C[ a[1]?x . b?x ]\n"
    assert (
        codes(write("s.lt", f"{text}assert never (A at P({given}))")) == ["undefined-name"] * found
    )


def test_a_protocol_that_forgets_a_step_is_not_let_off(write):
    text = """protocol Paid = A -> B : <pay> . B -> A : <ship>
protocol Free = A -> B : <ask> . B -> A : <ship>
assert never (B did @A!ship and not B did @A?pay)"""
    (found,) = diagnostics(write("p.gt", text))
    assert [step["sort"] for step in found["trace"]] == ["ask", "ask", "ship"]


@pytest.mark.parametrize("step", ["A did a!y", "B did @A?z[1]", "A did !t", "A did @B!h"])
def test_a_step_that_a_constant_leaves_out_of_a_protocol_may_be_named(write, step):
    rest = "A -> B : a<y> . A -> B : <z[D]> . A -> A : <t> . A -> * : @B<h> . * -> B : @A<h>"
    path = write("p.gt", f"const D = 0\nA -> B : a<x> . if (D) {rest}\nassert never ({step})")
    assert (codes(path), codes(path, "--set", "D=1")) == ([], ["assertion"])


@pytest.mark.parametrize("atom", ["N[1] did a!v[7]", "N[1] at L(5)", "N[2] at L", "N[1] did b!"])
def test_a_number_that_the_text_rules_out_is_misspelt(write, atom):
    text = "N[1][ L(1) ] N[2][ a?v[1] . b! ] B[ b? ] local L(n) = a!v[1]\n"
    assert codes(write("s.lt", f"{text}assert never ({atom})")) == ["undefined-name"]


@pytest.mark.parametrize(
    ("case", "setting"),
    [("assertions/election.lt", "Terms=3"), ("failures/voter-crashes.lt", "N=7")],
)
def test_the_default_budget_decides_larger_cases(case, setting):
    assert chorister("check", "--strict", "--set", setting, CASES / case) == (0, "", "")


@pytest.mark.parametrize(
    ("system", "found"),
    [
        ("A[ a!x . b?ok ] B[ b!ok . a?x ] A : pipelined", ["assertion"]),
        ("A[ b?ok . a!x + b?crash . a!x ] B[ b!ok . a?x ] B : crashes", ["assertion"]),
        ("A[ b?ok . a!x + b?crash ] B[ b!ok . a?x ] B : crashes", []),
    ],
)
def test_what_a_specification_rules_out_is_checked_where_a_system_may_stray(write, system, found):
    rules = "assert never (A did a!x and not A did b?ok)\nassert finally (B did a?x)"
    write("p.gt", f"B -> A : b<ok> . A -> B : a<x>\n{rules}")
    assert codes(write("s.lt", f'import "p.gt"\n{system}')) == found
    assert ("1 assertion holds" in verdict("s.lt")) == (not found)
    assert "assert(" in chorister("convert", "--to", "promela", "s.lt").out


LOCK = """A[ Busy ] B[ go?no + go?yes . Busy ] C[ go!{} ]
local Busy = !work . Free
local Free = end
assert {}"""


@pytest.mark.parametrize(
    "assertion",
    [
        "never (A at Busy and B at Busy and C did go!no)",
        "never (B did !work and not B did go?yes)",
        "always (not B did !work or B did go?yes)",
        "finally (not B did !work or B at Free)",
        "never (B did go?yes and not C did go!no or B did !work and not B did go?yes)",
    ],
)
def test_one_that_holds_only_because_its_steps_never_happen_says_so(write, assertion):
    path = write("s.lt", LOCK.format("no", assertion))
    (found,) = [each for each in diagnostics(path) if each["code"] != "unused-branch"]
    assert (found["code"], found["severity"]) == ("not-proved", "warning")
    assert "holds only because no run makes `B " in found["message"]
    assert chorister("check", "--strict", path).status == 1


@pytest.mark.parametrize(
    ("sent", "assertion"),
    [
        ("no", "never (B did !work)"),
        ("no", "never (B did !work or B at Busy)"),
        ("no", "always (not B at Busy)"),
        ("no", "always ((B did !work) + (B did go?yes) == 0)"),
        ("no", "finally (not B at Busy)"),
        ("no", "finally (A at Free or B did !work)"),
        ("no (+) go!yes", "never (B did !work and not B did go?yes)"),
        ("no (+) go!yes", "never (B at Busy and C did go!no)"),
    ],
)
def test_a_claim_of_absence_or_of_steps_that_happen_is_no_alarm(write, sent, assertion):
    assert set(codes(write("s.lt", LOCK.format(sent, assertion)))) <= {"unused-branch"}


def test_exclusion_says_nothing_if_only_one_ever_gets_in(write):
    text = """const Served = 2
Lock[ for (i in 1..Served) (@C[i]!grant . @C[i]?release) ]
C[i in 1..2][ @Lock?grant . Critical + end ] local Critical = @Lock!release . Out local Out = end
assert always (count (i in 1..2) (C[i] at Critical) <= 1)"""
    assert codes(write("s.lt", text)) == []
    (found,) = diagnostics("s.lt", "--set", "Served=1")
    assert found["message"].endswith("no run makes `C[2] at Critical` true")


@pytest.mark.parametrize(
    ("assertion", "said"),
    [
        ("finally (B did @A?pay)", "is not checked for `Ping`: B has no step `@A?pay`"),
        ("sometimes (C did @B?ship)", None),
        ("sometimes (A did @B!pay and C did @B?ship)", "is not checked for `Ping`"),
        ("never (B did @C!ship and not B did @A?pay)", "holds of `Ping` only because"),
        ("never (A did @B!ping or C did @B?ship and not A did @B!pay)", "is broken"),
        ("never (A did @B!refund)", None),
    ],
)
def test_a_protocol_that_lacks_its_steps_is_not_skipped_in_silence(write, assertion, said):
    text = """const Refunds = 0
protocol Paid = A -> B : <pay> . B -> C : <ship> . if (Refunds) (C -> A : <no> . A -> B : <refund>)
protocol Ping = A -> B : <ping>
"""
    messages = [each["message"] for each in diagnostics(write("p.gt", f"{text}assert {assertion}"))]
    assert [said in each for each in messages] == ([True] if said else [])


def test_a_part_that_a_constant_leaves_out_can_make_one_check_nothing(write):
    condition = "some (i in 1..3) (Boss at Serve(i) and Node[1] at Dump)"
    assert codes(write("s.lt", f"{SYSTEM}assert sometimes ({condition})")) == ["assertion"]
    (found,) = diagnostics(write("s.lt", f"{SYSTEM}assert never ({condition})"))
    assert (found["severity"], found["code"]) == ("warning", "not-proved")
    assert "`Node[1] at Dump`" in found["message"]


@pytest.mark.parametrize(("depth", "runs_out"), [(2, False), (12, True)])
def test_a_search_for_its_steps_that_runs_out_says_so(write, depth, runs_out):
    text = f"""A[ rec X . (a!x . X (+) a!y . X (+) a!stop . go!) ] B[ go? . Count(0) ]
local Count(n) = if (n == {depth}) (!full . Drain) else (a?x . Count(n + 1) + a?y . Drain + a?stop)
local Drain = a?x . Drain + a?y . Drain + a?stop
assert never (B did !full and not A did go!)"""
    found = diagnostics(write("s.lt", text), "--budget", "3000", "--ignore", "no-choreography")
    said = "this assertion holds, but the search ran out before `B did !full` came true"
    assert [(each["severity"], each["message"]) for each in found] == [("warning", said)] * runs_out
