"""The commands behind the preview: pictures that lead back to the source, and stepping."""

import random

import pytest

from tests.diagrams.gallery import texts
from tests.support.cli import diagnostics
from tests.support.programs import ROOT

SHOP = "/* 🛒 */ C[ q!order . r?price ]\nS[ q?order . r!price ]\n"
STUCK = "A[ a!hello . b?reply . c!more ]\nB[ a?hello . c?more . b!reply ]\n"


def diagram(file, **arguments):
    return file.editor.command("chorister.server.diagram", uri=file.uri, **arguments)


def step(file, *trace, **arguments):
    return file.editor.command("chorister.server.step", uri=file.uri, trace=trace, **arguments)


def move(participant, action, channel, sort):
    return {"participant": participant, "action": action, "channel": channel, "sort": sort}


def possible(moment):
    actions = (action for each in moment["participants"] for action in each["actions"])
    return [action["step"] for action in actions if action["enabled"]]


def states(moment):
    return [each["state"] for each in moment["participants"]]


def test_each_arrow_leads_to_its_send(editor, tmp_path):
    file = editor.open(tmp_path / "shop.lt", SHOP)
    links = diagram(file)["picture"]["links"]
    assert [file.text_at(link["range"]) for link in links] == ["q!order", "r!price"]


def test_an_arrow_may_lead_into_an_imported_file(editor, tmp_path):
    (tmp_path / "part.gt").write_text("global Rest = B -> A : b")
    file = editor.open(tmp_path / "a.gt", 'import "part.gt"\nprotocol P = A -> B : a . Rest')
    uris = [link["uri"] for link in diagram(file)["picture"]["links"]]
    assert uris == [file.uri, (tmp_path / "part.gt").as_uri()]


def test_the_picture_is_of_the_unsaved_text_and_a_broken_one_has_none(editor):
    file = editor.open("untitled:Untitled-1", SHOP)
    file.replace("q!order", "q!order . .")
    assert list(diagram(file)) == ["reason"]
    file.replace(" . . .", " . q!more .")
    file.replace("q?order", "q?order . q?more")
    assert "more" in texts(diagram(file)["picture"]["svg"])


def test_every_view_that_is_offered_is_drawn(editor, tmp_path):
    file = editor.open(
        tmp_path / "a.lt", "protocol P = C -> S : q<order> . S -> C : r<price>\n" + SHOP
    )
    offered = diagram(file)["views"]
    assert offered[:3] == ["Choreography", "All participants", "Participant C"]
    assert "Protocol P" in offered and "P: participant S" in offered
    for view in offered:
        answer = diagram(file, view=view)
        assert answer["view"] == view and answer["picture"]["links"]
    assert diagram(file, view="Participant Gone")["view"] == "Choreography"


def test_one_of_several_protocols_can_be_asked_for(editor, tmp_path):
    file = editor.open(tmp_path / "a.gt", "protocol P = A -> B : a\nprotocol Q = C -> D : c")
    assert diagram(file)["view"] == "Protocol P"
    assert diagram(file, protocol="Q")["view"] == "Protocol Q"
    assert possible(step(file, protocol="Q")) == [move("C", "send", "c", None)]


def test_a_picture_that_is_too_large_leaves_the_other_views_on_offer(editor, tmp_path):
    file = editor.open(tmp_path / "a.gt", " | ".join(f"A{n} -> B{n} : a{n}" for n in range(101)))
    answer = diagram(file)
    assert "too large" in answer["reason"]
    assert "picture" in diagram(file, view=answer["views"][-1])
    assert "too large" in step(file)["remains"]["reason"]


def test_a_step_shows_places_queues_and_what_remains(editor, tmp_path):
    file = editor.open(tmp_path / "shop.lt", SHOP)
    moment = step(file, *possible(step(file)))
    assert states(moment) == ["waits for", "can receive"]
    places = [each["actions"][0]["location"]["range"] for each in moment["participants"]]
    assert [file.text_at(place) for place in places] == ["r?price", "q?order"]
    assert moment["queues"] == [{"channel": "q", "sorts": ["order"]}]
    remains = " ".join(moment["remains"]["text"].split())
    assert remains == "protocol Shop = * -> S : q<order> . S -> C : r<price>"
    assert texts(moment["remains"]["picture"]["svg"])[-2:] == ["C", "S"]


@pytest.mark.parametrize("name", ["two-buyers.lt", "two-buyers.gt", "pipeline.lt", "oauth.gt"])
def test_a_choreography_remains_all_along_a_run(editor, name):
    file, trace, rng = editor.open(ROOT / "examples" / name), [], random.Random(1)
    while len(trace) < 25 and (moves := possible(moment := step(file, *trace))):
        held = sum(len(queue["sorts"]) for queue in moment["queues"])
        assert (moment["taken"], moment["faults"]) == (len(trace), [])
        assert ("* ->" in moment["remains"]["text"]) == (held > 0)
        trace.append(rng.choice(moves))
    assert len(trace) > 5


def test_a_counterexample_steps_to_its_fault(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", STUCK)
    trace = diagram(file)["trace"]
    start, end = step(file), step(file, *trace)
    assert start["faults"] == []
    assert "`deadlock` can follow in 2 steps" in start["remains"]["reason"]
    assert [fault["code"] for fault in end["faults"]] == ["deadlock"]
    assert (states(end), possible(end)) == (["stuck at", "stuck at"], [])


def test_the_trace_of_every_faulty_case_steps_to_its_fault(editor):
    reached = set()
    for path in sorted((ROOT / "tests" / "cases" / "systems").glob("*.lt")):
        for diagnostic in diagnostics(path):
            if diagnostic["trace"] is not None and diagnostic["code"] != "protocol-mismatch":
                moment = step(editor.open(path), *diagnostic["trace"])
                assert diagnostic["code"] in [fault["code"] for fault in moment["faults"]], path
                reached.add(diagnostic["code"])
                editor.close_all()
    assert len(reached) == 6


def test_a_fault_is_found_off_the_reported_trace_too(editor, tmp_path):
    text = "A[ a!x . b? (+) a!y . a!z . b? ]\nB[ a?x . c? + a?y . a?z . c? ]"
    file, trace = editor.open(tmp_path / "a.lt", text), []
    while moves := possible(moment := step(file, *trace)):
        trace.append(moves[-1])
    assert (len(trace), moment["faults"][0]["code"]) == (4, "deadlock")


def test_a_trace_is_followed_as_far_as_it_can_be(editor, tmp_path):
    file = editor.open(tmp_path / "shop.lt", SHOP)
    send, receive = move("C", "send", "q", "order"), move("S", "receive", "q", "order")
    assert step(file, receive, send)["taken"] == 0
    assert step(file, send, move("C", "receive", "r", "price"), receive)["taken"] == 1
    assert step(file, send, receive, move("Nobody", "send", "q", None))["taken"] == 2


@pytest.mark.parametrize(
    "trace",
    [
        "q!order",
        [1],
        [{"participant": "C"}],
        [move("C", "send", 1, 2)],
        [move("C", "send", "q", "order") | {"failure": "eaten"}],
        [move("C", "send", "q", "order") | {"failure": "lost", "arrivals": [[]]}],
    ],
)
def test_a_malformed_trace_is_refused(editor, tmp_path, trace):
    file = editor.open(tmp_path / "shop.lt", SHOP)
    assert list(editor.command("chorister.server.step", uri=file.uri, trace=trace)) == ["reason"]


def test_an_endpoint_is_stepped_by_its_specification_or_not_at_all(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "A[ a!x ]")
    assert "single endpoint" in step(file)["reason"]
    file.edit(0, 0, "protocol P = A -> B : a<x>\n")
    assert states(step(file)) == ["can send", "waits for"]


def test_stepping_is_offered_just_where_it_is_not_refused(editor, tmp_path):
    files = {
        "shop.lt": SHOP,
        "stuck.lt": STUCK,
        "endpoint.lt": "A[ a!x ]",
        "two.gt": "protocol Good = A -> B : a\nprotocol Bad = A -> B : a | A -> C : c",
        "empty.gt": "end",
    }
    answers = set()
    for name, text in files.items():
        file = editor.open(tmp_path / name, text)
        for view in diagram(file)["views"]:
            shown = diagram(file, view=view)
            assert shown["steppable"] == ("reason" not in step(file, protocol=shown["protocol"]))
            answers.add(shown["steppable"])
    assert answers == {True, False}


RACE = """C1[ q1!get . r1?ok ]  C2[ q2!get . r2?ok ]
S[ rec X . select (q1?get . r1!ok . X + q2?get . r2!ok . X + end) ]"""


def racing(moment):
    actions = (action for each in moment["participants"] for action in each["actions"])
    return [action["text"] for action in actions if action["racing"]]


def test_either_side_of_a_race_can_be_made_to_win(editor, tmp_path):
    file = editor.open(tmp_path / "race.lt", RACE)
    sends = move("C1", "send", "q1", "get"), move("C2", "send", "q2", "get")
    assert (states(step(file))[2], racing(step(file, sends[0]))) == ("rests at", [])
    moment = step(file, *sends)
    assert (states(moment)[2], racing(moment)) == ("can select", ["q1?get", "q2?get"])
    assert "select ( * -> S : q1<get>" in moment["remains"]["text"]
    for winner in "12":
        after = step(file, *sends, move("S", "receive", f"q{winner}", "get"))
        assert f"S -> C{winner} : r{winner}<ok>" in after["remains"]["text"].split("* ->")[0]


def test_each_sample_run_steps_to_where_everyone_has_finished(editor):
    file = editor.open(ROOT / "examples" / "pings.lt")
    views = diagram(file)["views"]
    runs = [view for view in views if view.startswith("Run ")]
    assert views[0] == "Sample runs" and len(runs) > 1
    for view in runs:
        end = step(file, *diagram(file, view=view)["trace"])
        assert (states(end), end["faults"]) == (["finished", "finished"], [])
    assert "race" in step(file)["remains"]["reason"]


def test_the_lens_and_the_command_lead_to_a_choreography_or_else_to_sample_runs(editor):
    for name, answer in (("recipes/tcp-close.lt", "text"), ("pings.lt", "samples")):
        file = editor.open(ROOT / "examples" / name)
        commands = [lens["command"]["command"] for lens in file.request("textDocument/codeLens")]
        assert commands == ["chorister.synthesise", "chorister.showDiagram"]
        assert editor.command("chorister.server.synthesise", uri=file.uri)[answer]


FORGETFUL = """protocol Other = C -> D : c
protocol Close = select (A -> B : ab<fin> . B -> A : ba<ack> + B -> A : ba<fin> . A -> B : ab<ack>)
"""


def test_the_fault_of_a_racing_protocol_is_drawn_and_stepped(editor, tmp_path):
    file = editor.open(tmp_path / "a.gt", FORGETFUL)
    lens = file.request("textDocument/codeLens")[-1]["command"]
    assert (lens["command"], lens["arguments"][1]) == ("chorister.showDiagram", "Close")
    shown = diagram(file, protocol="Close")
    assert shown["view"].startswith("Close: counterexample") and "Protocol Close" in shown["views"]
    (fault, *_) = file.diagnostics()
    offered = file.request(
        "textDocument/codeAction", range=fault["range"], context={"diagnostics": []}
    )
    _, trace, protocol = next(each for each in offered if "Step" in each["title"])["command"][
        "arguments"
    ]
    end = step(file, *trace, protocol=protocol)
    assert end["faults"][0]["code"] == "sort-mismatch"


def choose(file, *texts):
    """Press the buttons with these texts, as the preview would."""
    trace = []
    for text in texts:
        actions = [a for each in step(file, *trace)["participants"] for a in each["actions"]]
        trace.append(next(a["step"] for a in actions if a["text"] == text and a["enabled"]))
    return step(file, *trace)


def test_the_user_can_choose_to_lose_a_message(editor, tmp_path):
    text = "q : lossy  C[ q!get . r?ok ]  S[ q?get . r!ok + end ]"
    file = editor.open(tmp_path / "a.lt", text)
    assert choose(file, "q!get")["faults"] == []
    lost = choose(file, "q!get is lost")
    assert (lost["queues"], lost["faults"][0]["code"]) == ([], "deadlock")
    assert "get (lost)" in texts(lost["run"]["svg"])


def test_the_user_can_choose_a_duplicate_or_an_overtaking(editor, tmp_path):
    text = "a : duplicating  a : unordered  A[ a!x . a!y ]  B[ rec X . (a?* . X + end) ]"
    file = editor.open(tmp_path / "a.lt", text)
    for presses, sorts in (
        (["a!x arrives twice", "a!y"], "xxy"),
        (["a!x", "a!y overtakes 1"], "yx"),
        (["a!x", "a!y arrives twice, and overtakes 0 and 1"], "yxy"),
    ):
        assert choose(file, *presses)["queues"] == [{"channel": "a", "sorts": list(sorts)}]


def test_the_user_can_crash_a_participant_and_take_a_silent_step(editor, tmp_path):
    text = "S : crashes  C[ @S?ok + @S?crash . !give_up ]  S[ @C!ok ]"
    file = editor.open(tmp_path / "a.lt", text)
    assert states(choose(file, "crash", "@S?crash")) == ["can do", "crashed"]
    end = choose(file, "crash", "@S?crash", "!give_up")
    assert (states(end), end["faults"], possible(end)) == (["finished", "crashed"], [], [])
    assert "crash" in end["remains"]["reason"]


def test_a_sender_waits_for_room(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "a : holds 1  A[ a!x . a!y ]  B[ a?x . a?y ]")
    assert states(choose(file, "a!x", "a!y")) == ["waits for room at", "can receive"]
    assert states(choose(file, "a!x", "a!y", "a?x")) == ["finished", "can receive"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.lt", "A[ a!x (+) a!y ]  B[ a?x + a?y ]\nassert never (B did a?y)"),
        ("a.gt", "protocol P = A -> B : a<x> + A -> B : a<y>\nassert never (B did a?y)"),
    ],
)
def test_a_broken_assertion_is_drawn_and_stepped(editor, tmp_path, name, text):
    file = editor.open(tmp_path / name, text)
    shown = diagram(file)
    assert texts(shown["picture"]["svg"])[0] == "Assertion"
    assert "A chooses" in texts(diagram(file, view=shown["views"][1])["picture"]["svg"])
    assert step(file, protocol=shown["protocol"])["faults"] == []
    end = step(file, *shown["trace"], protocol=shown["protocol"])
    assert [fault["code"] for fault in end["faults"]] == ["assertion"]


def test_each_member_of_a_family_is_stepped_by_itself_at_their_one_place(editor, tmp_path):
    text = "Boss[ for (i in 1..2) @W[i]?done ]\nW[i in 1..2][ @Boss!done ]"
    file = editor.open(tmp_path / "a.lt", text)
    moment = step(file, possible(step(file))[1])
    assert states(moment) == ["waits for", "can send", "finished"]
    assert moment["queues"] == [{"channel": "W[2]->Boss", "sorts": ["done"]}]
    assert "* -> Boss : @W[2]<done>" in moment["remains"]["text"]
    links = diagram(file)["picture"]["links"]
    assert [file.text_at(link["range"]) for link in links] == ["@Boss!done"] * 2


def test_lifelines_keep_the_order_of_the_picture(editor, tmp_path):
    file = editor.open(tmp_path / "ring.lt", "C[ ca! . bc? ]  B[ bc! . ab? ]  A[ ab! . ca? ]")
    assert texts(diagram(file)["picture"]["svg"])[-3:] == ["A", "B", "C"]
    moment = step(file, move("C", "send", "ca", None))
    for picture in (moment["run"], moment["remains"]["picture"]):
        assert texts(picture["svg"])[-3:] == ["A", "B", "C"]


def test_a_trace_can_be_stepped_whatever_else_is_wrong_in_its_file(editor, tmp_path):
    path = tmp_path / "a.lt"
    path.write_text(STUCK + "global Other = A -> B : a . Undefined")
    (trace,) = [each["trace"] for each in diagnostics(path) if each["trace"]]
    assert step(editor.open(path), *trace)["faults"][0]["code"] == "deadlock"
