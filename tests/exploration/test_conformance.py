"""A process against its protocol, through `chorister check`."""

import pytest

from chorister.calculus.conformance import conform
from chorister.calculus.model.local import Machine, System, Transition
from tests.support.cli import diagnostics

PROTOCOL = (
    "protocol P = rec X . C -> S : q<get> . (S -> C : r<found> . X + S -> C : r<none> . "
    "C -> S : q<bye>)\n"
)


def mismatches(write, process):
    found = diagnostics(write("endpoint.lt", PROTOCOL + process))
    assert all(each["code"] == "protocol-mismatch" for each in found)
    return [
        (
            process[each["range"]["start"]["character"] : each["range"]["end"]["character"]],
            f"{each['message']}; {each['help']}",
        )
        for each in found
    ]


@pytest.mark.parametrize(
    "process",
    [
        "C[ rec X . q!get . (r?found . X + r?none . q!bye) ]",
        "C[ rec X . q!get . (r?found . X + r?none . q!bye + r?busy . z!) ]",
        "C[ q!get . rec X . (r?none . q!bye + r?found . q!get . X) ]",
        "S[ rec X . q?get . r!found . X ]",
        "S[ q?get . r!found . q?get . r!none . q?bye ]",
        "Idle[ end ]",
    ],
)
def test_it_may_listen_for_more_and_send_fewer(write, process):
    assert mismatches(write, process) == []


@pytest.mark.parametrize(
    ("process", "marked", "said"),
    [
        ("C[ q!got . z! . z! ]", "q!got", "expects it to send `get` on `q`"),
        ("C[ q?get ]", "q?get", "`!` sends and `?` receives"),
        (
            "C[ r?found . q!get ]",
            "r?found",
            "waits for `found` on `r`, but the protocol expects it to send",
        ),
        ("C[ rec X . q!get . r?found . X ]", "r?found", "no branch for `none` on `r`"),
        ("C[ rec X . q!get . (r?found . X + r?nome) ]", "r?nome", "no branch for `none` on `r`"),
        ("S[ q?get . (r!none . q?bye (+) r!busy) ]", "r!busy", "send `found` or `none` on `r`"),
        ("S[ q?get . r!none ]", "r!none", "stops here, but the protocol expects it to receive"),
        ("S[ end ]", "S", "S does nothing"),
        ("S[ q?get . r!none . q?bye . r!bye ]", "r!bye", "its part in the protocol is over"),
        ("Z[ z! ]", "z!", "no participant called Z"),
    ],
)
def test_the_first_difference_is_marked(write, process, marked, said):
    ((place, text),) = mismatches(write, process)
    assert place == marked
    assert said in text


def test_each_branch_has_its_own_first_difference(write):
    found = mismatches(write, "S[ q?get . (r!found (+) r!none) ]")
    assert [place for place, _ in found] == ["r!found", "r!none"]


def test_a_long_chain():
    def chain(last):
        states = [(Transition(True, "a", "x", n + 1, n),) for n in range(30_000)]
        states += [(Transition(True, "a", last, 30_001, 30_000),), ()]
        return System((Machine("A", tuple(states)),))

    (fault,) = conform(chain("y"), chain("z"))
    assert (fault.site, fault.expected_sites) == (30_000, [30_000])


CANCEL = (
    "protocol P = C -> S : q<get> . select (S -> C : r<ok> . C -> S : q<bye>"
    " + C -> S : q<stop> . S -> C : r<ok> + C -> * : q<stop> . S -> C : r<ok> . * -> S : q<stop>)\n"
)
EITHER = "protocol P = select (A -> S : a . B -> S : b + B -> S : b . A -> S : a)\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (CANCEL + "C[ q!get . select (r?ok . q!bye + q!stop . r?ok) ]", ""),
        (CANCEL + "C[ select (q!get . select (r?ok . q!bye + q!stop . r?ok) + r?ok) ]", ""),
        (CANCEL + "C[ q!get . r?ok . q!bye ]", "only waits here"),
        (CANCEL + "C[ q!get . q!stop . r?ok ]", "no branch for `ok` on `r`"),
        (CANCEL + "C[ q!get . select (r?ok . q!bye + q!halt . r?ok) ]", "sends `halt`"),
        (EITHER + "S[ select (a? . b? + b? . a?) ]", ""),
        (EITHER + "S[ a? . b? + b? . a? ]", "needs `select`"),
    ],
)
def test_a_process_selects_where_a_racing_protocol_does(write, text, said):
    found = diagnostics(write("endpoint.lt", text))
    assert [(each["code"], said in each["message"]) for each in found] == (
        [("protocol-mismatch", True)] if said else []
    )
