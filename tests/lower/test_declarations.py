"""What declarations and queue items apply to, and the choices that a queue decides."""

import pytest

from chorister.workspace.workspace import analyse_text
from tests.support.cli import chorister, codes, diagnostics
from tests.support.lowering import check_marks, protocols

OPTIONAL = "protocol P = A -> B : a<yes> . B -> Pay : p + A -> B : a<no>\n"
BEHIND = "protocol P = rec X . A -> * : a<x> . * -> B : a<x> . B -> A : b . X\n"
BEHIND_SYSTEM = "A[ rec X . a!x . b? . X ]\nB[ rec X . a?x . b! . X ]\n"


def queues(text, language="gt"):
    """For each protocol, the channels that it has a queue item for."""
    found = analyse_text(text, language).protocols
    return [[queue.channel for queue in each.choreography.queues] for each in found]


@pytest.mark.parametrize(
    ("name", "text", "message", "help"),
    [
        ("a.lt", "A[ jobs! ] B[ jobs? ] job : shared", "no channel called `job`", "to `jobs`"),
        ("a.lt", "A[ a! ] B[ a? ] A : shared", "no channel called `A`", "this is a participant"),
        ("a.gt", "a : service\nA -> B : a", "no participant called a", "this is a channel"),
        ("a.gt", "B, Zed : pipelined\nA -> B : a", "no participant called Zed", "remove it"),
    ],
)
def test_a_declaration_that_names_nothing(write, name, text, message, help):
    (error,) = diagnostics(write(name, text))
    assert error["code"] == "undefined-name"
    assert message in error["message"] and help in error["help"]


def test_a_broken_item_or_import_may_hold_the_name(write):
    assert codes(write("a.lt", "a : shared\nA[ # a! ]")) == ["syntax"]
    assert codes(write("b.lt", 'a : shared\nimport "gone.lt"')) == ["import"]


def test_declarations_reach_the_files_that_import_them(write):
    write("services.gt", "Pay : service\nglobal Charge = B -> Pay : p")
    assert codes(write("alone.gt", OPTIONAL)) == ["not-projectable"]
    assert codes(write("main.gt", f'import "services.gt"\n{OPTIONAL}')) == []
    write("server.lt", "inbox : shared\nServer[ inbox?x . inbox?x ]")
    assert codes(write("main.lt", 'import "server.lt"\nA[ inbox!x ]\nB[ inbox!x ]')) == []


def test_a_protocol_means_the_same_whoever_imports_it(write):
    write("optional.gt", OPTIONAL)
    assert codes(write("main.gt", 'import "optional.gt"\nPay : service')) != []


def test_a_protocol_has_the_queues_of_its_channels_and_those_that_none_uses():
    text = "a : [x]  b : []  c : [x]  protocol P = * -> A : a<x>  protocol Q = A -> B : b"
    assert queues(text) == [["a", "c"], ["b", "c"]]


def test_the_queues_of_a_system_count_only_for_a_specification_that_sends_ahead():
    assert queues(f"a : [x]\n{BEHIND}", "lt") == [["a"]]
    assert queues("a : [x]\nprotocol P = * -> A : a<x>", "lt") == [[]]


@pytest.mark.parametrize("own", ["", "a : [x]\n"])
def test_a_system_gets_an_imported_queue_once(write, own):
    write("behind.gt", f"a : [x]\n{BEHIND}")
    name = write("main.lt", f'import "behind.gt"\n{own}{BEHIND_SYSTEM}')
    assert codes(name) == []
    assert chorister("project", name).out.count("a : [x]") == 1


def test_a_channel_has_one_queue_in_a_protocol(write):
    assert codes(write("a.gt", "a : [x]\na : [x]\n* -> B : a<x>")) == ["duplicate-name"]


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ("«* -> B : a<x>» + * -> B : a<y>", "cannot start with a queued message"),
        ("«* -> B : a<x>» + * -> C : a<y>", "cannot start with a queued message"),
        ("A -> * : a . («* -> B : a» + B -> A : b)", "cannot start with a queued message"),
        ("A -> * : a . (* -> B : a + «* -> C : c»)", "B receives in one branch"),
    ],
)
def test_a_queue_decides_only_for_one_receiver_and_after_sending_ahead(marked, message):
    (error,) = check_marks(protocols, marked, "choice-sender")
    assert message in error.message


def test_a_part_with_a_choice_of_the_queue_is_judged_in_each_protocol():
    text = """global Take = * -> B : a<x> + * -> B : a<y>
    protocol Ahead = (A -> * : a<x> + A -> * : a<y>) ; Take
    protocol Plain = Take"""
    lowered = protocols(text)
    assert [each.sound for each in lowered.protocols] == [True, False]
    assert [each.code for each in lowered.diagnostics] == ["choice-sender"]


SPARES = """const N = 0
A[ a!v[1] . for (i in 1..N) link[i]!x ] B[ a?v[1] + end ]
Spare[i in 1..N][ Take(link[i]) ] local Take(c) = c?x + end
local Unused(d) = d[1]!x
"""


@pytest.mark.parametrize("declaration", ["Spare : crashes", "Spare : service", "link : lossy"])
def test_an_empty_family_may_be_declared(write, declaration):
    assert codes(write("a.lt", SPARES + declaration)) == []
    assert codes("a.lt", "--set", "N=2") == []


@pytest.mark.parametrize(
    "declaration", ["Spar : crashes", "Spare[1] : crashes", "v : lossy", "d : lossy"]
)
def test_but_not_a_member_of_one_nor_a_sort_nor_a_parameter(write, declaration):
    assert codes(write("a.lt", SPARES + declaration)) == ["undefined-name"]
