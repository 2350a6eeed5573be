"""Constants, families, parts with parameters, ranges, `if`, `for` and `par`, as users meet them."""

import re
from pathlib import Path

import pytest

import chorister as api
from tests.support.cli import chorister, diagnostics
from tests.support.shapes import assert_same_protocol, assert_same_system

CASES = Path(__file__).parents[1] / "cases" / "parameters"


def found(marked, name="file.lt"):
    """The diagnostics of a text in which «…» marks the one that is expected."""
    return api.check(name, text=re.sub("[«»]", "", marked))


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("A[ for (i in 1..3 where i != 2) a[i]!x . b!y ]", "A[ a[1]!x . a[3]!x . b!y ]"),
        ("A[ for (i in 1..0) a!x . b!y ]", "A[ b!y ]"),
        ("A[ for (i in 1..2) (a!x (+) a!v[i]) ]", "A[ (a!x (+) a!v[1]) ; (a!x (+) a!v[2]) ]"),
        ("A[ a?v[t in 1..2](id) . b[t]!t ]", "A[ a?v[1](id) . b[1]!1 + a?v[2](id) . b[2]!2 ]"),
        ("A[ a[-7 / 2][-7 % 2][2 + 3 * 4 - 1]! ]", "A[ a[-4][1][13]! ]"),
        ("A[ if (1 > 2) a!x ; b!y ]", "A[ b!y ]"),
        ("A[ a?x + P(0) + for (i in 1..0) b?y ] local P(n) = if (n > 0) c?z", "A[ a?x ]"),
        ("A[ a?x + if (1) end ]", "A[ a?x + end ]"),
        ("A[ a!x . select (if (0) a!y + end) ]", "A[ a!x ]"),
        ("A[ P(3) ] local P(n) = a?v[n] + if (n > 2) P(n - 1)", "A[ a?v[3] + a?v[2] ]"),
        ("A[ P(c[1], B, go) ] local P(c, r, s) = c[2]!s(id) . @r?s", "A[ c[1][2]!go(id) . @B?go ]"),
        ("A[ P(yes) ] local P(v) = if (v == yes and not v == no) a!x else a!y", "A[ a!x ]"),
        ("A[ a!v[count (i in 1..5) (i % 2 == 1)] ]", "A[ a!v[3] ]"),
        ("A[ a?x + P(1) ] local P(n) = rec X . (if (n > 1) b?y . X + if (0) c?z)", "A[ a?x ]"),
        ("A[ P(1) ] local P(n) = if (n < 2) P(n + 1) + a?v[n]", "A[ a?v[2] + a?v[1] ]"),
        ("A[ if (0 and 1 / 0) a!x ]", "A[ end ]"),
        ("A[ P ] B[ P ] local P = Q local Q = @C!x", "A[ @C!x ] B[ @C!x ]"),
        ("const M = N * 2\nconst N = 1\nW[i in N..M][ a!v[i] ]", "W[1][ a!v[1] ] W[2][ a!v[2] ]"),
        ("const i = 9\nA[ a!v[i in 1..1] . a!w[i] ; a!z[i] ]", "A[ a!v[1] . a!w[1] . a!z[9] ]"),
        ("q[i in 1..2] : [v[j in 1..i]]", "q[1] : [v[1]] q[2] : [v[1], v[2]]"),
    ],
)
def test_what_a_local_form_means(text, plain):
    assert_same_system(text, plain)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        (
            "par (i in 1..2) A[i] -> B[i] : <x> . C -> D : c",
            "(A[1] -> B[1] : <x> | A[2] -> B[2] : <x>) ; C -> D : c",
        ),
        (
            "A -> B[i in 1..2] : <x> . B[i] -> A : <y>",
            "A -> B[1] : <x> . B[1] -> A : <y> + A -> B[2] : <x> . B[2] -> A : <y>",
        ),
        (
            "W : service\nfor (i in 1..2) A -> W[i] : c",
            "W[1], W[2] : service\nA -> W[1] : c . A -> W[2] : c",
        ),
    ],
)
def test_what_a_global_form_means(text, plain):
    assert_same_protocol(text, plain)


@pytest.mark.parametrize(
    ("marked", "code", "words"),
    [
        ("A[ P(go) ] local P(v) = a[«v» + 1]!x", "bad-value", "is the name `go`, where `v = go`"),
        ("W[i in 1..3][ a[6 / «(i - 2)»]!x ]", "bad-value", "divides by zero, where `i = 2`"),
        ("A[ «P(1, 2)» ] local P(n) = a!x", "bad-value", "takes 1 argument, and is given 2"),
        ("A[ «P» ] local P(n) = a!x", "bad-value", "is given none"),
        ("A[ rec X . a!x . «X(1)» ]", "bad-value", "takes 0 arguments"),
        ("A[ P(1) ] local P(c) = «c»!x", "bad-value", "is the number 1"),
        ("A[ P(1) ] local P(t) = a!«Vote(t)» ", "bad-value", "`Vote[t]`"),
        ("A[ if («A at P») a!x ]", "bad-value", "only in the condition of an `assert`"),
        ("const N = M\nconst M = «N» + 1\nA[ a[N]!x ]", "bad-value", "by way of itself"),
        ("A[ a!x ] a : holds «K»\nconst K = -1", "bad-value", "below zero"),
        ("const Size = 1\nA[ a[«Sise»]!x ]", "undefined-name", "did you mean `Size`?"),
        ("A[ if (1 == «one») a!x ]", "undefined-name", "`one` is not defined"),
        ("A[ if (0) «Missing» ]", "undefined-name", "`Missing` is not defined"),
        ("A[ @«Shpo»!x ] Shop[ @A?x ]", "undefined-name", "nearest participant is Shop"),
        ("N[i in 1..3][ @«N[i + 1]»!x ]", "undefined-name", "from N[1] to N[3]"),
        ("A[ a[1]!x ] «b» : shared", "undefined-name", "no channel called `b`"),
        ("N[i in 1..3][ end ] «N[3]»[ end ]", "duplicate-name", "N[3] has a second process"),
        ("const N = 1\nconst «N» = 2", "duplicate-name", "defined twice"),
        ("A[ P(1) ] local P(n) = end local «P»(m) = end", "duplicate-name", "defined twice"),
        ("A[ P(1, 2) ] local P(n, «n») = end", "duplicate-name", "`n`"),
        ("A[ P(0) ] local P(n) = «if (n) a?x + if (n) a?y»", "choice-guard", "left, where `n = 0`"),
        ("A[ «select (if (0) a?x)» ]", "choice-guard", "no branch left"),
        ("A[ P(-1) ] local P(n) = a!«n»", "bad-value", "negative"),
        ("A[ «a?v[i in 1..0]» ]", "choice-guard", "no value to choose"),
        ("A[ P(1) ] local P(n) = «P(n)»", "unguarded-recursion", "`P(1)` comes back"),
        ("A[ for («i in 1..99999999999») a!x ]", "limit", "more than 500,000 steps"),
        ("A[ P(2) ] local P(n) = a!x . P(«n * n»)", "limit", "18 digits"),
        ("A[ P(a) ] local P(c) = c!x . P(«c[1]»)", "limit", "grows past"),
        ("A[ a?x + P(0) ] local P(n) = «P(n + 1)»", "limit", "more than 500,000 steps"),
    ],
)
def test_an_error_is_located_and_gives_the_values_in_force(marked, code, words):
    (error,) = found(marked)
    line = marked.split("\n")[error.location.line - 1]
    assert (error.code, error.location.column) == (code, line.index("«") + 1)
    assert words in f"{error.message}\n{error.help}"


def test_what_cannot_be_reached_is_not_expanded():
    assert (
        found("A[ if (0) Tick(1 / 0) ] local Tick(n) = a!x . Tick(n + 1) local B = Tick(0)") == []
    )


def test_a_partial_system_may_name_a_peer_that_it_lacks():
    assert found("A[ @B!x ]") == []
    assert found("protocol P = A -> B : <x> . B -> C : <y>  A[ @B!x ] B[ @A?x . @C!y ]") == []


def test_one_slip_gets_one_diagnostic():
    (error,) = diagnostics(CASES / "every-member-wrong.lt")
    assert "Worker[1]" in error["message"] and "49 other members" in error["message"]


def test_a_branch_is_unused_only_if_all_its_instances_are():
    system = "A[ a[1]!x . a[2]!{} ] W[i in 1..2][ a[i]?x + a[i]?y ]"
    assert found(system.format("y")) == []
    assert [each.code for each in found(system.format("x"))] == ["unused-branch"]


def test_channels_with_no_name_keep_their_form(tmp_path):
    protocol = tmp_path / "shop.gt"
    protocol.write_text(chorister("synth", CASES / "peers-by-name.lt").out)
    assert "Buyer -> Shop : <order>" in protocol.read_text()
    assert_same_system(chorister("project", protocol).out, (CASES / "peers-by-name.lt").read_text())
    (error,) = found("A[ @B!x ] B[ @A?y ]")
    assert error.trace[0].channel == "A->B"


@pytest.mark.parametrize(
    "text",
    ["* -> B : @A<x> . B -> A : <y>", "A -> * : @B<x> . B -> A : <y> . * -> B : @A<x>"],
)
def test_halves_on_a_channel_with_no_name_come_back_from_their_projections(text):
    system = api.project("file.gt", text=text)
    assert_same_system(api.project("file.gt", text=api.synthesise("file.lt", text=system)), system)


@pytest.mark.parametrize(
    "command", ["synth", "diagram", "generate --to python", "convert --to gt", "convert --to kmc"]
)
def test_set_overrides_a_constant(command, tmp_path):
    ring = tmp_path / "ring.lt"
    ring.write_text((CASES / "ring.lt").read_text().replace("N = 5", "N = 3"))
    expected = chorister(*command.split(), ring)
    ring.write_text((CASES / "ring.lt").read_text())
    assert expected.status == 0 and chorister(*command.split(), ring).out != expected.out
    assert chorister(*command.split(), ring, "--set", "N=3").out == expected.out
    refused = chorister(*command.split(), ring, "--set", "M=3")
    assert (refused.status, refused.out) == (2, "") and "no `const M" in refused.err


def test_set_reaches_imports_and_any_of_several_files(tmp_path):
    (tmp_path / "size.gt").write_text("const N = 2")
    (tmp_path / "main.lt").write_text('import "size.gt" A[ for (i in 1..N) a!x ] B[ a?x . a?x ]')
    (tmp_path / "other.lt").write_text("A[ end ]")
    statuses = [
        chorister("check", tmp_path, "--set", each).status for each in ("N=2", "N=3", "M=2", "N")
    ]
    assert statuses == [0, 1, 2, 2]


def test_the_python_interface_takes_constants():
    assert api.check(CASES / "ring.lt", constants={"N": 2}) == []
    assert "Mapper[4]" in api.project(
        CASES / "scatter-gather.gt", role="Mapper[4]", constants={"N": 4}
    )
    monitor = api.Monitor(CASES / "commit.lt", "Voter[7]", constants={"N": 7})
    monitor.receive("Coordinator->Voter[7]", "prepare")
    for wrong in ({"M": 1}, {"N": 1.5}, {"N": "a b"}):
        with pytest.raises(ValueError, match="constant"):
            api.check(CASES / "ring.lt", constants=wrong)
