"""`chorister diagram`: which picture a file gets, in which format, and with which exit status."""

import os
import re
import subprocess

import pytest

from tests.bench.families import FAMILIES
from tests.diagrams.gallery import files, texts
from tests.support.cli import COMMAND, chorister
from tests.support.programs import ROOT

SHOP = "protocol Shop = C -> S : q<order> . S -> C : r<price>\n"


IMAGES = {
    "two-buyers.lt": "two-buyers.svg",
    "faulty/pay-on-delivery.lt": "deadlock.svg",
    "duplex.lt": "duplex.svg",
    "payment.lt": "payment.svg",
    "recipes/tcp-close.lt": "tcp-close.svg",
    "pings.lt": "sample-runs.svg",
}


@pytest.mark.parametrize(("example", "image"), IMAGES.items())
def test_the_pictures_in_the_manual_are_current(example, image):
    drawn = chorister("diagram", ROOT / "examples" / example).out
    kept = (ROOT / "docs" / "images" / image).read_text(encoding="utf-8")
    assert drawn == kept, f"run: chorister diagram examples/{example} > docs/images/{image}"


@pytest.mark.parametrize("path", files(), ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_file_exits_as_its_check_does_and_is_drawn_if_it_is_good(path):
    drawn = chorister("diagram", path)
    assert drawn.status == chorister("check", path).status
    assert texts(drawn.out) if drawn.out else drawn.status == 1 and drawn.err


def test_the_bytes_do_not_depend_on_the_hash_seed(write):
    path = write("workers.lt", FAMILIES["workers"](3)[0])
    outputs = {
        subprocess.check_output(
            [*COMMAND, "diagram", path, "--role", "W1"], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(outputs) == 1


def test_choices_threads_and_loops_get_frames(mermaid):
    text = "rec X . (A -> B : a<go> . (A -> C : c | B -> D : d) ; C -> A : e . X + A -> B : a<no>)"
    lines = mermaid("a.gt", text)
    assert lines[lines.index("loop X") :] == [
        "loop X",
        "alt A chooses",
        "A->>B: go",
        *["par", "A->>C: c", "and", "B->>D: d", "end"],
        "C->>A: e",
        "Note over A,C: repeat X",
        "else",
        "A->>B: no",
        "end",
        "end",
    ]


@pytest.mark.parametrize(
    ("name", "text", "labels"),
    [
        ("a.gt", "A -> B : a<x> . B -> A : b<y> . A -> B : a", ["x", "y", "a"]),
        ("a.gt", "A -> B : a<x> . A -> B : c<x> . B -> A : b<y>", ["a<x>", "c<x>", "y"]),
        ("a.gt", "A -> B : a<x> . B -> C : c<y> . C -> B : a<z>", ["a<x>", "y", "a<z>"]),
        ("a.lt", "A[ a!x . b?y . c!z ]  B[ a?x . b!y . d?z + c?w ]", ["a<x>", "y", "c<z>"]),
    ],
    ids=["one each way", "two one way", "two senders", "one that a run has yet to use"],
)
def test_an_arrow_has_its_channel_only_where_that_says_something(mermaid, name, text, labels):
    assert [line.split(": ")[1] for line in mermaid(name, text) if "->>" in line] == labels


@pytest.mark.parametrize("example", ["two-buyers.lt", "duplex.lt", "faulty/unhandled-reply.lt"])
def test_mermaid_source_is_fit_to_read(example):
    assert "#" not in chorister("diagram", ROOT / "examples" / example, "--format", "mermaid").out


def test_whoever_has_no_branch_for_a_message_is_red_though_it_could_send(write):
    drawn = chorister("diagram", write("a.lt", "A[ a!x ] B[ select (a?y + b!t) ] C[ b?t + end ]"))
    assert re.findall(r'class="f-fault"[^>]*>([^<]*)</text', drawn.out)[1:] == ["can select"]


def test_a_shared_part_is_drawn_once(mermaid):
    text = """protocol P = A -> B : a<l> . Bye + A -> B : a<r> . Bye
              global Bye = B -> A : b<bye>"""
    lines = mermaid("a.gt", text)
    assert lines.count("B->>A: bye") == 1
    assert lines.count("Note over A,B: see Bye") == 2
    assert lines.index("Note over A,B: part Bye") > lines.index("end")


def test_parts_that_double_do_not_double_the_picture(write):
    parts = "".join(f"global G{n} = G{n + 1} ; G{n + 1}\n" for n in range(12))
    out = chorister("diagram", write("a.gt", f"G0\n{parts}global G12 = A -> B : a<x>")).out
    assert texts(out).count("x") == 1


def test_a_part_that_leads_back_to_itself_is_a_loop(mermaid):
    text = "protocol P = A -> B : hello . Ping\nglobal Ping = A -> B : a . B -> A : b . Ping"
    assert mermaid("a.gt", text) == [
        *["A->>B: hello", "loop Ping", "A->>B: a", "B->>A: b", "Note over A,B: repeat Ping", "end"]
    ]


def test_parts_that_jump_into_one_another_are_flat_and_in_their_written_order(mermaid):
    text = """protocol P = A -> B : hello . Ping
              global Pong = B -> A : b<again> . Pong + B -> A : b<back> . Ping
              global Ping = A -> B : a . Pong"""
    assert mermaid("a.gt", text) == [
        *["A->>B: hello", "Note over A,B: go to Ping"],
        *["Note over A,B: part Pong", "alt B chooses"],
        *["B->>A: again", "Note over A,B: repeat Pong", "else"],
        *["B->>A: back", "Note over A,B: go to Ping", "end", "end"],
        *["Note over A,B: part Ping", "A->>B: a", "Note over A,B: go to Pong", "end"],
    ]


def test_smtp_is_four_short_parts_with_the_names_of_its_states():
    path = ROOT / "tests" / "cases" / "readable" / "smtp.lt"
    lines = chorister("diagram", path, "--format", "mermaid").out.splitlines()
    parts = [found[1] for line in lines if (found := re.match(r" {4}Note .*: part (.*)", line))]
    assert parts == ["Mail", "Rcpt", "More", "Body"]
    assert max(len(line) - len(line.lstrip()) for line in lines) == 8  # Three frames deep.


def test_a_rec_is_a_loop_only_if_something_repeats_it(mermaid):
    lines = mermaid("a.gt", "rec X . A -> B : a . rec X . B -> A : b . X")
    assert lines == ["A->>B: a", "loop X", "B->>A: b", "Note over A,B: repeat X", "end"]


def test_two_files_parts_of_one_name_are_told_apart(write):
    write("other.gt", "global Rest = B -> A : b . Step\nglobal Step = A -> B : theirs")
    text = 'import "other.gt"\nprotocol P = Step ; Rest\nglobal Step = A -> B : ours'
    shown = texts(chorister("diagram", write("a.gt", text)).out)
    assert shown.index("part Step") < shown.index("ours") < shown.index("part Step (2)")


def test_a_queued_message_comes_from_the_queue(mermaid):
    assert mermaid("a.lt", "A[ q?x ]  q : [x]") == ["queues-->>A: q<x>"]


def test_mermaid_numbers_the_halves_of_a_message_in_flight(mermaid):
    text = """a : [x]
        protocol P = (A -> * : b<l> + A -> * : b<r>) ; * -> B : a<x> . B -> A : c
                   . (* -> B : b<l> + * -> B : b<r>)"""
    assert mermaid("a.gt", text) == [
        "Note over A,B:wrap: Messages wait at a number, and are taken oldest first. "
        "In flight at the start: a<x>.",
        *["alt A chooses", "A-->>queues: l (1)", "else", "A-->>queues: r (2)", "end"],
        *["queues-->>B: a<x>", "B->>A: c"],
        *["alt the queue decides", "queues-->>B: l (1)", "else", "queues-->>B: r (2)", "end"],
    ]


def test_a_choice_among_jumps_names_who_chooses(mermaid):
    text = """protocol P = (rec X . A -> B : a<go> . B -> A : b . (X + Bye)) ; Bye
              global Bye = A -> B : a<bye>"""
    assert "alt A chooses" in mermaid("a.gt", text)


def test_a_path_that_leaves_flat_parts_does_not_seem_to_run_on(mermaid):
    text = """protocol P = Up  global Up = A -> B : a<down> . Down + A -> B : a<quit>
              global Down = A -> B : a<up> . Up + A -> B : a<stay> . Down"""
    lines = mermaid("a.gt", text)
    ends = [lines[index - 1] for index, line in enumerate(lines) if line.endswith(": end")]
    assert ends == ["A->>B: quit"]


def test_listeners_that_race_are_marked_though_they_only_wait():
    race = chorister("diagram", ROOT / "examples/recipes/faulty/several-clients.lt").out
    assert re.findall(r'class="(f-\w+)"[^>]*>waits for<', race) == ["f-fault", "f-fault"]


def test_a_resting_participant_is_not_stuck_in_a_counterexample(mermaid):
    lines = mermaid("a.lt", "C[ q!put . r?ok ]  S[ rec X . (q?put . X + q?get . r!ok . X + end) ]")
    assert "Note over C: stuck at r?ok" in lines
    assert "Note over S: rests at q?put or q?get" in lines


def test_a_protocol_names_its_services(write):
    text = "S : service\nprotocol P = A -> B : a<no> + A -> B : a<yes> . B -> S : s"
    shown = texts(chorister("diagram", write("a.gt", text)).out)
    assert "S is a service: it may be left waiting." in "".join(shown)


SERVER = """jobs : shared  jobs : [first]
    S[ Serve ]  local Serve = select (jobs?first . Serve + stop? . out! + end)"""


def test_a_state_machine_shows_names_selects_and_rests_in_every_format(write, mermaid):
    path = write("a.lt", SERVER)
    shown = texts(chorister("diagram", path, "--role", "S").out)
    assert "Serve (select)" in shown
    assert "In flight at the start: jobs<first>. Shared channels: jobs." in "".join(shown)
    lines = mermaid("a.lt", SERVER, "--role", "S")
    assert {'state "Serve (select)" as m1_0', "m1_0 --> [*]", "m1_2 --> [*]"} <= set(lines)
    assert "m1_1 --> [*]" not in lines
    dot = chorister("diagram", path, "--format", "dot").out
    assert 'm1_0 [label="Serve (select)", shape=ellipse, peripheries=2]' in dot
    assert "In flight at the start: jobs<first>." in dot


def test_a_faulty_system_gets_its_counterexample_and_exits_with_1(write):
    drawn = chorister("diagram", write("a.lt", "A[ b?x . a!y ]  B[ a?y . b!x ]"))
    assert drawn.status == 1
    assert "error[deadlock]" in drawn.err
    shown = texts(drawn.out)
    assert shown[0] == "Deadlock"
    assert "stuck at b?x stuck at a?y" in " ".join(shown)


def test_a_counterexample_shows_the_messages_in_flight(mermaid):
    lines = mermaid("a.lt", "A[ a!x . r? . b!y ]  B[ a?x . r! ]")
    assert lines[1:6] == [
        "A->>B: x",
        "B->>A: r",
        *["A-->>queues: b<y>", "end"],  # It is shaded, as it is at fault.
        "Note over A,B: 1 message in flight: b<y>",
    ]


def test_a_long_counterexample_shows_its_end(write):
    text = FAMILIES["chain"](400)[0] + "\n"
    text = text.replace("]", ". lost?x ]", 1)
    shown = texts(chorister("diagram", write("a.lt", text)).out)
    assert "Not shown: 300 earlier messages" in shown
    assert shown[shown.index("stuck at") + 1] == "lost?x"


def test_a_counterexample_leaves_out_the_pairs_that_have_nothing_to_do_with_it(write):
    text = FAMILIES["pairs"](50)[0].replace("q7?req", "q7?query")
    shown = texts(chorister("diagram", write("a.lt", text)).out)
    assert "Not shown: 98 other participants" in shown
    assert shown[-2:] == ["C7", "S7"]


def test_where_everyone_is_stuck_the_counterexample_shows_who_is_the_cause(write):
    text = FAMILIES["ring"](100)[0].replace("c80?token", "c80?other")
    shown = texts(chorister("diagram", write("a.lt", text)).out)
    assert "c80?other" in shown and "R81" in shown and "R20" not in shown


def test_a_safe_system_with_no_choreography_gets_its_state_machines(write):
    text = "A[ rec X . a! . a! . b? . X ]  B[ rec X . b! . a? . X ]"
    drawn = chorister("diagram", write("a.lt", text))
    assert drawn.status == 0
    assert "is safe, but has no choreography" in " ".join(texts(drawn.out))
    assert {"a!", "b?", "b!", "a?"} <= set(texts(drawn.out))


def test_an_endpoint_gets_its_state_machine_or_its_specification(write):
    endpoint = "C[ q!order . r?price ]"
    assert "q!order" in texts(chorister("diagram", write("a.lt", endpoint)).out)
    specified = write("b.lt", SHOP + endpoint)
    assert "order" in texts(chorister("diagram", specified).out)
    assert "q!order" in texts(chorister("diagram", specified, "--role", "C").out)
    assert "q?order" in texts(chorister("diagram", specified, "--role", "S").out)


def test_a_protocol_with_an_error_is_drawn_as_written_and_exits_with_1(write):
    drawn = chorister("diagram", write("a.gt", "A -> B : a | A -> C : c"))
    assert (drawn.status, "parallel-participant" in drawn.err) == (1, True)
    assert "This protocol has errors" in " ".join(texts(drawn.out))


@pytest.mark.parametrize("format_", ["svg", "mermaid", "dot"])
def test_a_role_is_a_state_machine_in_every_format(write, format_):
    drawn = chorister("diagram", write("a.gt", SHOP), "--role", "S", "--format", format_)
    assert drawn.status == 0
    assert "q?order" in drawn.out and "r!price" in drawn.out and "q!order" not in drawn.out


@pytest.mark.parametrize("name", ["a.gt", "a.lt"])
def test_dot_has_every_participant(write, name):
    text = SHOP if name == "a.gt" else "C[ q!order . r?price ]  S[ q?order . r!price ]"
    out = chorister("diagram", write(name, text), "--format", "dot").out
    assert re.findall(r'^ *label="(.*)"', out, re.MULTILINE) == ["C", "S"]
    assert 'm2_1 -> m2_2 [label="r!price"]' in out


@pytest.mark.parametrize(
    ("name", "text", "flags", "message"),
    [
        ("a.lt", "", [], "nothing to draw"),
        ("a.gt", "", [], "has no protocol"),
        ("a.gt", "A -> . B", [], "error[syntax]"),
        ("a.gt", "A -> B : a . Rest", [], "error[undefined-name]"),
        ("a.gt", SHOP, ["--role", "Z"], "no participant called Z"),
        ("a.lt", "A[ a! ] B[ a? ]", ["--role", "Z"], "no participant called Z"),
        ("a.lt", "q : [x]", ["--role", "Z"], "no participant called Z"),
        ("a.gt", SHOP, ["--protocol", "Shpo"], "did you mean `Shop`"),
        ("a.gt", SHOP + "protocol Other = A -> B : a", [], "with `--protocol`"),
        ("a.gt", FAMILIES["chain"](5_001)[1], [], "too large to read: it has 5,001 interactions"),
        ("a.gt", "A -> B : a<l> + A -> B : a . (" * 101 + "end" + ")" * 101, [], "100 frames"),
        ("a.lt", FAMILIES["ring"](201)[0], [], "too large to read: it has 201 participants"),
        ("a.lt", f"A[ {'a! . ' * 10_001} end ]", ["--format", "dot"], "10,001 transitions"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_where_there_is_no_picture_it_says_why(write, name, text, flags, message):
    drawn = chorister("diagram", write(name, text), *flags)
    assert (drawn.status, drawn.out) == (1, "")
    assert message in drawn.err


@pytest.mark.parametrize("format_", ["svg", "mermaid", "dot"])
@pytest.mark.parametrize(
    ("name", "text"), [("a.gt", "end"), ("a.lt", "A[ end ]"), ("a.lt", "q : [x]")]
)
def test_a_file_in_which_nothing_happens_is_still_drawn(write, name, text, format_):
    assert chorister("diagram", write(name, text), "--format", format_).out


def test_a_thousand_interactions_are_all_drawn(write):
    drawn = chorister("diagram", write("a.lt", FAMILIES["choices"](250)[0])).out
    assert (texts(drawn).count("A chooses"), drawn.count('class="link"')) == (250, 1_000)


def test_a_protocol_with_parameters_is_drawn_as_it_expands(mermaid):
    text = """const N = 2
        protocol P = Ask(N) ; par (i in 1..N) W[i] -> D[i] : <save[i]>
        global Ask(n) = for (i in 1..n) Boss -> W[i] : <job>"""
    assert [line for line in mermaid("a.gt", text) if line != "end"] == [
        *["Note over Boss,D[2]: part Ask(2)", "Boss->>W[1]: job", "Boss->>W[2]: job"],
        *["par", "W[1]->>D[1]: save[1]", "and", "W[2]->>D[2]: save[2]"],
    ]
    assert "Boss->>W[3]: job" in mermaid("a.gt", text, "--set", "N=3")


def test_the_halves_that_one_text_expands_to_are_paired_one_by_one(mermaid):
    text = "for (i in 1..2) W[i] -> * : @W[3 - i]<x> ; for (i in 1..2) * -> W[i] : @W[3 - i]<x>"
    assert mermaid("a.gt", text) == [
        *["W[1]-->>queues: x (1)", "W[2]-->>queues: x (2)"],
        *["queues-->>W[1]: x (2)", "queues-->>W[2]: x (1)"],
    ]


def test_a_family_stands_together_and_a_member_has_a_state_machine(write):
    path = write("a.gt", "C[2] -> S : <a> . S -> C[10] : <b> . C[10] -> C[1] : <c>")
    assert texts(chorister("diagram", path).out)[-4:] == ["C[1]", "C[2]", "C[10]", "S"]
    assert "@S!a" in texts(chorister("diagram", path, "--role", "C[2]").out)
