"""Messages in flight: which halves belong together, and how they are drawn."""

import random
import re
from collections import defaultdict, deque
from itertools import combinations

import pytest

from chorister.calculus.model.choreography import END, QUEUE, Fork
from chorister.diagrams.model import Arrow, Frame
from chorister.diagrams.svg import svg
from chorister.diagrams.views import View, draw
from chorister.workspace.workspace import analyse_text
from tests.diagrams.gallery import texts
from tests.support.generators import runs, sound_protocols
from tests.support.sending_ahead import sending_ahead


def drawn(text, language="gt"):
    return draw(analyse_text(text, language), View())


def halves(rows):
    for row in rows:
        if isinstance(row, Frame):
            yield from (half for section in row.sections for half in halves(section))
        elif isinstance(row, Arrow) and row.half:
            yield row


def wires(diagram):
    """The start and the end of each arrow's line, in the order of the sends."""
    found = []
    for group in svg(diagram).svg.split('<g class="link">')[1:]:
        if line := re.search(r'<circle.*\n<path d="(M[^"]*)"', group.split("</g>")[0]):
            numbers = [float(each) for each in re.findall(r"[-\d.]+", line[1])]
            found.append((complex(*numbers[:2]), complex(*numbers[-2:])))
    return found


def cross(one, other):
    def side(wire, point):
        return ((point - wire[0]) / (wire[1] - wire[0])).imag > 0

    return side(one, other[0]) != side(one, other[1]) and side(other, one[0]) != side(other, one[1])


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("gt", "A -> * : a<x> . B -> A : b<y> . * -> B : a<x>"),
        ("gt", "rec X . A -> * : a<x> . B -> * : b<y> . * -> A : b<y> . * -> B : a<x> . X"),
        ("lt", "A[ a!x . b?y ]  B[ b!y . a?x ]"),
        ("lt", "A[ a!x . b?y . c?never ]  B[ b!y . a?x ]"),
    ],
    ids=["written", "in a loop", "synthesised", "counterexample"],
)
def test_messages_that_cross_are_two_lines_that_cross(language, text):
    diagram = drawn(text, language)
    one, other = wires(diagram)
    assert cross(one, other)
    assert one[1].imag > one[0].imag and other[1].imag > other[0].imag
    assert "1" not in texts(svg(diagram).svg)


def test_messages_on_one_channel_never_cross():
    sends, receives = "A -> * : a<x> . " * 3, "* -> B : a<x> . " * 3
    lines = wires(drawn(f"{sends} B -> A : b . {receives} end"))
    assert len(lines) == 4
    assert not any(cross(*pair) for pair in combinations(lines[:3], 2))


@pytest.mark.parametrize(
    ("text", "joined"),
    [
        ("A -> * : a . (B -> A : b<l> + B -> A : b<r>) ; * -> B : a", True),
        ("(A -> * : a | C -> * : c) ; * -> D : a . * -> D : c", True),
        ("protocol P = A -> * : a . Rest\nglobal Rest = B -> A : b . * -> B : a", True),
        ("A -> * : a . (B -> A : b<l> . * -> B : a + B -> A : b<r> . * -> B : a)", False),
        ("A -> * : a . rec X . (B -> A : b<l> . X + B -> A : b<r> . * -> B : a)", False),
        ("A -> * : a . rec X . * -> B : a . B -> A : b . A -> * : a . X", False),
        ("a : [_]\nprotocol P = rec X . A -> * : a . * -> B : a . B -> A : b . X", False),
    ],
    ids=[
        *["past a choice", "out of threads", "into a part", "into two branches", "into a loop"],
        *["round a loop", "a round behind"],
    ],
)
def test_halves_are_numbered_only_where_one_arrow_would_be_untrue(text, joined):
    diagram = drawn(text)
    assert all(half.flight and half.joined == joined for half in halves(diagram.rows))
    assert ("1" in texts(svg(diagram).svg)) != joined


def test_a_queue_that_grows_for_ever_is_still_drawn():
    diagram = drawn("rec X . A -> * : a . A -> * : a . * -> B : a . X")
    assert [half.joined for half in halves(diagram.rows)] == [False] * 3


def walk_at_random(rng, choreography, node, queues, pairs, steps=40):
    """Adds to `pairs` the sites of each send ahead and of the receive that takes its message."""
    for _ in range(steps):
        if node == END:
            return True
        step = choreography.nodes[node]
        if isinstance(step, Fork):
            ended = [walk_at_random(rng, choreography, t, queues, pairs) for t in step.threads]
            if not all(ended):
                return False
            node = step.target
            continue
        heads = {channel: queue[0][0] for channel, queue in queues.items() if queue}
        branch = rng.choice([b for b in step if heads.get(b.channel) == b.sort] or step)
        if branch.receiver == QUEUE:
            queues[branch.channel].append((branch.sort, branch.site))
        elif branch.sender == QUEUE and queues[branch.channel]:
            pairs.add((queues[branch.channel].popleft()[1], branch.site))
        node = branch.target
    return False


def test_a_send_and_whatever_receives_it_have_one_flight():
    rng, seen = random.Random(3), set()
    for text, _ in sending_ahead(3, sound_protocols(3, runs(30))):
        analysis = analyse_text(text, "gt")
        protocol, pairs = analysis.protocols[0], set()
        graph = protocol.choreography
        for _ in range(5):
            held = {q.channel: deque((m.sort, None) for m in q.messages) for q in graph.queues}
            walk_at_random(rng, graph, graph.start, defaultdict(deque, held), pairs)
        at = {half.source: half for half in halves(draw(analysis, View()).rows)}
        for sent, received in pairs:
            receive = at[protocol.sites.span(received)]
            if sent is None:
                assert not receive.joined, text
            else:
                assert at[protocol.sites.span(sent)].flight == receive.flight > 0, text
                seen.add(receive.joined)
    assert seen == {True, False}


def test_a_message_that_its_own_sender_may_take_is_drawn():
    diagram = drawn(
        "A -> * : q<x> . select (A -> B : b<y> . * -> A : q<x> + A -> B : b<z> . * -> B : q<x>)"
    )
    assert any(start.real == end.real and start != end for start, end in wires(diagram))
