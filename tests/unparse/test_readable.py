"""What `synth` and `project` print keeps the names, the parts and the order that the user wrote."""

import random
import re
from pathlib import Path

import pytest

from chorister.calculus.model.local import Move
from chorister.calculus.model.semantics import possible_run, remaining
from chorister.calculus.synthesis import synthesise
from chorister.syntax.printer import print_items
from chorister.unparse.global_types import protocol_items
from tests.bench.families import states
from tests.support.cli import chorister, chorister_process, codes
from tests.support.generators import runs
from tests.support.lowering import system

CASES = Path(__file__).parents[1] / "cases"
SMTP, RETRY = CASES / "readable" / "smtp.lt", CASES / "readable" / "payment-retry.lt"


def output(*arguments):
    outcome = chorister(*arguments)
    assert outcome.status == 0, outcome.err
    return outcome.out


def flat(text):
    return " ".join(text.split()).replace("( ", "(")


def loops(text):
    return re.findall(r"\b(?:rec|global|local) (\S+)", text)


def mirrored(body, *names):
    """`A[ body ]` and its opposite, in which each `#` is a participant's own name for a state."""
    opposite = body.translate(str.maketrans("!?", "?!")).replace("(+)", "+")
    return f"A[ {body.replace('#', names[0])} ] B[ {opposite.replace('#', names[1])} ]"


def test_smtp_reads_as_its_four_states():
    answer = re.findall(r"(?m)^//= ?(.*\n)", SMTP.read_text("utf-8"))
    assert output("synth", SMTP) == "".join(answer)
    assert loops("".join(answer)) == ["Mail", "Rcpt", "More", "Body"]


def test_the_same_input_gives_the_same_bytes():
    outputs = {chorister_process("synth", SMTP, env={"PYTHONHASHSEED": s}).out for s in "12"}
    assert outputs == {output("synth", SMTP)}


def test_names_and_order_go_to_the_projections_and_back(write):
    protocol = output("synth", SMTP)
    projections = output("project", write("p.gt", protocol))
    states = ["Mail", "Rcpt", "More", "Body"]
    assert loops(projections) == [role + each for role in ("Server", "Client") for each in states]
    assert loops(output("project", write("p.gt", protocol), "--role", "Client")) == states
    assert output("synth", write("smtp.lt", projections)) == protocol


def test_the_chooser_decides_the_order_of_branches(write):
    assert re.findall(r"bs<(\w+)>", output("synth", RETRY)) == ["ok", "busy", "declined"]
    text = "A[ a!z (+) a!b (+) a!m ] B[ a?b + a?m + a?z ]"
    assert re.findall(r"<(\w)>", output("synth", write("a.lt", text))) == list("zbm")


def test_a_choice_that_the_queue_decides_is_in_the_order_of_its_receiver(write):
    text = "A[ (a!y (+) a!x) ; (b?q + b?p + b?r) ] B[ (b!q (+) b!p (+) b!r) ; (a?y + a?x) ]"
    assert re.findall(r"<(\w)>", output("synth", write("a.lt", text))) == list("yxqpryx")


@pytest.mark.parametrize(
    ("chooser", "receiver", "expected"),
    [
        ("Retry", "Retry", "Retry"),
        ("CMail", "SMail", "Mail"),
        ("ClientIdle", "IdleServer", "Idle"),
        ("c_wait_ack", "s_wait_ack", "wait_ack"),
        ("HTTPGet2", "FTPGet2", "Get2"),
        ("AÉtape", "BÉtape", "Étape"),
        ("Sending", "Receiving", "Sending"),
        ("SMail", "SWait", "SMail"),
        ("C3", "S3", "C3"),
        ("X", "Serve", "Serve"),
        ("Y", "X", "Y"),
        ("c_end", "s_end", "End"),
    ],
)
def test_a_loop_takes_what_its_names_share_or_else_the_choosers(write, chooser, receiver, expected):
    text = mirrored("rec # . (a!more . # (+) a!stop)", chooser, receiver)
    assert loops(output("synth", write("a.lt", text))) == [expected]


def test_what_two_loops_would_share_names_neither(write):
    text = """
    A[ rec WaitUp . (a!x . WaitUp (+) a!y . rec WaitDown . (a!z . WaitDown (+) a!w)) ]
    B[ rec WaitOne . (a?x . WaitOne + a?y . rec WaitTwo . (a?z . WaitTwo + a?w)) ]"""
    assert loops(output("synth", write("a.lt", text))) == ["WaitUp", "WaitDown"]


@pytest.mark.parametrize("names", [["X", "Y"], ["Read", "Read2"]])
def test_two_loops_never_share_a_name(write, names):
    pair = "A@[ rec # . (a@!more . # (+) a@!stop) ] B@[ rec # . (a@?more . # + a@?stop) ]"
    text = (pair.replace("@", "1") + pair.replace("@", "2")).replace("#", names[0])
    assert loops(output("synth", write("a.lt", text))) == names


def test_a_loop_round_threads_keeps_its_name(write):
    text = "protocol P = rec Round . ((A -> B : a | C -> D : c) ; B -> C : b . C -> A : d . Round)"
    projections = output("project", write("p.gt", text))
    assert loops(projections) == ["Round"] * 4
    assert loops(output("synth", write("p.lt", projections))) == ["Round"]


def test_a_projection_keeps_the_name_of_a_loop_that_it_joins_late(write):
    text = """rec Retry . A -> B : a
        . (B -> C : c<busy> . B -> A : b . Retry + B -> C : c<ok> . B -> A : b<ok>)"""
    projection = output("project", write("p.gt", text), "--role", "C")
    assert projection == "C[ rec Retry . (c?busy . Retry + c?ok) ]\n"


def test_a_part_that_loops_as_a_branch_gives_the_loop_its_name(write):
    assert loops(output("project", CASES.parents[1] / "examples" / "oauth.gt")) == ["Login"] * 2
    text = """protocol P = B -> A : b<hi> . (Pay + Leave)  global Leave = A -> B : a<bye>
              global Pay = A -> B : a<pay> . (B -> A : b<ok> + B -> A : b<no> . (Pay + Leave))"""
    assert loops(output("project", write("p.gt", text))) == ["Pay"] * 2


def test_a_loop_that_sends_ahead_keeps_its_name(write):
    text = "A[ rec Frames . a! . b? . Frames ] B[ rec Frames . b! . a? . Frames ]"
    protocol = output("synth", write("a.lt", text))
    assert loops(protocol) == ["Frames"]
    assert loops(output("project", write("p.gt", protocol))) == ["Frames", "Frames"]


def test_a_loop_may_have_the_name_of_its_protocol(write):
    text = mirrored("rec # . (a!more . # (+) a!stop)", "Retry", "Retry")
    protocol = output("synth", write("retry.lt", text))
    assert protocol.startswith("protocol Retry = rec Retry .")
    assert codes(write("p.gt", protocol)) == []


def test_a_state_chart_is_one_flat_part_for_each_state(write):
    protocol = output("synth", write("a.lt", states(10)))
    assert re.findall(r"global (\w+)", protocol) == loops(protocol) == [f"C{n}" for n in range(10)]


def test_the_capacities_stand_above_a_type_that_sends_ahead(write):
    assert flat(output("synth", CASES / "ahead" / "both-greet.lt")).startswith(
        "// Capacities that suffice (0 is a rendezvous): c2s=1, s2c=0. protocol BothGreet ="
    )
    assert "c2s=1, s2c=0." in output("convert", CASES / "ahead" / "both-greet.lt", "--to", "gt")
    assert "//" not in output("synth", RETRY)
    pairs = (f"A{n}[ a{n}! . b{n}? ] B{n}[ b{n}! . a{n}? ]" for n in range(30))
    protocol = output("synth", write("a.lt", "\n".join(pairs)))
    assert len(re.findall(r"\w+=\d", protocol)) == 60
    assert max(map(len, protocol.splitlines())) <= 100
    assert codes(write("p.gt", protocol)) == []


@pytest.mark.parametrize("case", [SMTP, RETRY])
def test_what_remains_of_a_run_keeps_the_loops_and_parts(case):
    whole = system(case.read_text("utf-8")).system
    expected, rng = set(loops(output("synth", case))), random.Random(1)
    endings = ("QUIT", "ok", "declined")
    moves = []
    for _ in range(60):
        now = remaining(whole, possible_run(whole, moves).end)
        text = print_items(protocol_items("P", synthesise(now).choreography, resumed=True))
        assert sorted(loops(text)) == sorted(expected), text
        ahead = [Move(m.name, *each.action) for m in now.machines for each in m.states[0]]
        able = [m for m in ahead if len(possible_run(now, [m]).moves) and m.sort not in endings]
        moves.append(rng.choice(able))


def random_chart(rng):
    """A protocol of a few named states, in which two more participants hear of some steps."""
    count = rng.randint(2, 5)

    def branch(state, number):
        told = rng.choice(["", " . B -> C : c<seen>", " . B -> C : c<keep> . C -> D : d<log>"])
        answer = rng.choice(["", "", " . B -> A : b"])
        return f"A -> B : a<m{state}_{number}>{answer}{told} . S{rng.randrange(count)}"

    labels = (rng.sample(range(3), rng.randint(1, 3)) for _ in range(count))
    parts = (" + ".join(branch(n, i) for i in each) for n, each in enumerate(labels))
    return "protocol P = S0\n" + "\n".join(f"global S{n} = {p}" for n, p in enumerate(parts))


def test_names_and_order_bring_no_warning_that_the_system_does_not_have(write):
    rng, flattened = random.Random(5), 0
    for _ in range(runs(60)):
        projected = chorister("project", write("p.gt", random_chart(rng)))
        if projected.status == 0:
            source = write("a.lt", projected.out)
            protocol = output("synth", source)
            found = codes(write("q.gt", protocol))
            assert set(found) <= {"unordered-prefix", "unordered-sequence"}, protocol
            assert not found or "weak-choreography" in codes(source), protocol
            assert len(set(loops(protocol))) == len(loops(protocol)), protocol
            flattened += "global" in protocol
    assert flattened > runs(60) / 10
