import pytest

from tests.support.lsp import Editor

WARNING = "A[ a!x + a!y ] B[ a?x + a?y + a?z ]"
"""It has a `choice-operator` warning and an `unused-branch` hint."""
DEFAULT = [("choice-operator", 2), ("unused-branch", 4)]


def shown(diagnostics):
    return [(each["code"], each["severity"]) for each in diagnostics]


def configure(editor, settings):
    editor.notify("workspace/didChangeConfiguration", {"settings": settings})


@pytest.fixture
def file(other_editor, tmp_path):
    yield other_editor.open(tmp_path / "a.lt", WARNING)
    other_editor.settings = None
    configure(other_editor, {"chorister": {}})


def test_initialisation_options_hold_until_a_setting_overrides_them(tmp_path):
    options = {"strict": True, "ignore": ["unused-branch"], "pythonPath": "python3"}
    with Editor({"workspace": {"configuration": True}}, options) as editor:
        file = editor.open(tmp_path / "a.lt", WARNING)
        assert shown(file.diagnostics()) == [("choice-operator", 1)]
        configure(editor, {"chorister": {"strict": False}})
        file.publication(lambda found: shown(found) == [("choice-operator", 2)])
        assert editor.sent("window/showMessage") == []


def test_a_change_that_is_sent_rechecks_the_open_files(file):
    assert shown(file.diagnostics()) == DEFAULT
    configure(file.editor, {"chorister": {"ignore": ["choice-operator"]}})
    file.publication(lambda found: shown(found) == DEFAULT[1:])


def test_a_change_that_is_only_announced_is_asked_for(file):
    registered = file.editor.notification("client/registerCapability")["registrations"]
    assert registered[0]["method"] == "workspace/didChangeConfiguration"
    file.editor.settings = {"strict": True}
    configure(file.editor, None)
    file.publication(lambda found: shown(found)[0] == ("choice-operator", 1))


def test_ignoring_a_race_shows_the_deadlock_behind_it(file):
    clients = "C1[ q1!get . r1?ok ] C2[ q2!get . r2?ok ] "
    server = "S[ q1?get . r1!ok . q2?get . r2!ok + q2?get . r2!ok . q1?get ]"
    file.edit(0, len(file.text), clients + server)
    assert ("choice-race", 1) in shown(file.diagnostics())
    configure(file.editor, {"chorister": {"ignore": ["choice-race"]}})
    file.publication(lambda found: shown(found) == [("deadlock", 1)])


def test_the_budget_bounds_the_search(file):
    file.edit(0, len(file.text), "A[ rec X . a! . a! . b? . X ] B[ rec X . b! . a? . X ]")
    assert shown(file.diagnostics()) == [("no-choreography", 2)]
    configure(file.editor, {"chorister": {"searchBudget": 1}})
    file.publication(lambda found: shown(found) == [("no-choreography", 1)])


@pytest.mark.parametrize(
    ("bad", "complaint"),
    [
        ({"strict": "yes"}, 'chorister.strict must be true or false, not "yes"'),
        ({"ignore": "unused-branch"}, "chorister.ignore must be a list"),
        ({"ignore": ["dedlock"]}, '["dedlock"], but Chorister has no such code'),
        ({"searchBudget": 0}, "chorister.searchBudget must be a whole number"),
        ({"searchBudget": True}, "chorister.searchBudget must be a whole number"),
        (7, "must be an object"),
    ],
)
def test_a_bad_setting_gives_a_message_and_the_default(file, bad, complaint):
    editor = file.editor
    configure(editor, {"chorister": {"strict": True, "ignore": ["unused-branch"]}})
    since = len(editor.messages)
    configure(editor, {"chorister": bad})
    assert complaint in editor.notification("window/showMessage", since=since)["message"]
    file.edit(0, 0, " ")
    assert shown(file.diagnostics()) == DEFAULT


@pytest.mark.parametrize("capabilities", [{}, {"workspace": {"configuration": True}}])
def test_another_tools_settings_leave_ours_alone(tmp_path, capabilities):
    with Editor(capabilities) as editor:
        configure(editor, {"chorister": {"ignore": ["choice-operator"]}})
        configure(editor, {"python": {"analysis": {"strict": True}}})
        file = editor.open(tmp_path / "a.lt", WARNING)
        file.diagnostics()
        file.edit(0, 0, " ")  # By now, any question about the settings has had its answer.
        assert shown(file.diagnostics()) == DEFAULT[1:]


@pytest.mark.parametrize("reply", [None, [], {}, 7])
def test_any_reply_to_a_question_about_the_settings_will_do(tmp_path, reply):
    class Terse(Editor):
        def reply_to(self, method):
            return reply

    with Terse({"workspace": {"configuration": True}}, {"strict": True}) as editor:
        editor.notification("workspace/configuration")
        assert shown(editor.open(tmp_path / "a.lt", WARNING).diagnostics())[0][1] == 1
        assert editor.log == ""
