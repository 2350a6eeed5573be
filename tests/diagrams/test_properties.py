"""What holds of every picture, on seeded random protocols and runs."""

import random
import re
from collections import Counter

import pytest

from chorister.calculus.model.semantics import enabled, possible_run
from chorister.diagrams.canvas import COLOURS
from chorister.diagrams.model import Arrow, Heading
from chorister.diagrams.runs import draw_run
from chorister.diagrams.svg import svg
from chorister.diagrams.text import CODE, NAME, wrap
from chorister.diagrams.views import View, draw
from chorister.ide.stepping import subject_of
from chorister.syntax.tree import Message
from chorister.syntax.walk import walk
from chorister.workspace.workspace import Options, analyse_text
from tests.diagrams.gallery import texts
from tests.support.generators import sound_protocols
from tests.support.programs import CLIENT


@pytest.fixture(scope="module")
def analyses():
    return [analyse_text(text, "gt") for text, _ in sound_protocols(5, 100)]


def test_each_written_interaction_is_one_arrow_that_leads_back_to_it(analyses):
    for analysis in analyses:
        picture = svg(draw(analysis, View()))
        written = [
            definition.span(node.start, node.end)
            for definition in analysis.program.definitions
            for node in walk(definition.item.body)
            if isinstance(node, Message)
        ]
        assert sorted(picture.links) == sorted(written)
        described = re.findall(r'<g class="link">\n<title>(\S+) -&gt; (\S+)', picture.svg)
        source = analysis.program.main.text
        assert described == [tuple(source[a:b].split()[:3:2]) for _, a, b in picture.links]


def test_a_state_machine_shows_each_transition_once(analyses):
    for analysis in analyses:
        machines = analysis.protocols[0].checked.projections.values()
        actions = [str(each) for machine in machines for state in machine.states for each in state]
        shown = texts(svg(draw(analysis, View(machines=True))).svg)
        assert Counter(text for text in shown if re.search("[!?]", text)) == Counter(actions)


def test_the_picture_of_a_run_keeps_the_order_of_each_participant(analyses):
    rng, crossings = random.Random(5), 0
    loose = "A[ rec X . a! . c! . b? . X ] B[ rec X . b! . a? . d? . X ] C[ rec X . d! . c? . X ]"
    for analysis in [*analyses, *[analyse_text(loose, "lt", options=Options(100))] * 20]:
        _, system, sites, *_ = subject_of(analysis)
        run = []
        while len(run) < 40 and (moves := enabled(system, possible_run(system, run).end)):
            run.append(rng.choice(moves))
        shown, sent = [], set()
        for row in draw_run(system, sites, possible_run(system, run), [], Heading("")).rows:
            if isinstance(row, Arrow) and not row.half:
                shown += [
                    (row.sender, True, row.channel, row.sort),
                    (row.receiver, False, row.channel, row.sort),
                ]
            elif isinstance(row, Arrow):
                shown.append((row.participant, row.half == "send", row.channel, row.sort))
                if row.flight:
                    crossings += 1
                    assert ((row.flight, row.channel, row.sort) in sent) != (row.half == "send")
                    sent ^= {(row.flight, row.channel, row.sort)}
        assert not sent
        assert by_participant(shown) == by_participant([(m.participant, *m.action) for m in run])
    assert crossings


def by_participant(moves):
    return sorted(moves, key=lambda move: move[0])


def test_wrapping_loses_nothing_and_keeps_within_the_width():
    rng = random.Random(5)
    for _ in range(300):
        text = "".join(rng.choices("aiW_ ,(語щe\u0301", k=rng.randrange(120)))
        lines = wrap(text, rng.choice([CODE, NAME]), 100)
        assert "".join(lines.lines) == text
        assert lines.width <= 110


@pytest.mark.parametrize("scheme", [0, 1], ids=["light", "dark"])
def test_all_text_has_the_contrast_that_wcag_asks_for(scheme):
    grounds = [name for name in COLOURS if name == "paper" or name.endswith("-wash")]
    for ink in COLOURS.keys() - {*grounds, "rule"}:
        for ground in grounds:
            darker, lighter = sorted(luminance(COLOURS[name][scheme]) for name in (ink, ground))
            assert (lighter + 0.05) / (darker + 0.05) >= 4.5, (ink, ground)


def luminance(colour):
    parts = (byte / 255 for byte in bytes.fromhex(colour[1:]))
    red, green, blue = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in parts)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def test_the_preview_has_a_themed_value_for_every_colour():
    sheet = (CLIENT / "media" / "picture.css").read_text(encoding="utf-8")
    assert set(re.findall(r"\.f-([\w-]+) ", sheet)) == set(COLOURS)
    assert set(re.findall(r"^  --([\w-]+):", sheet, re.MULTILINE)) >= set(COLOURS)
