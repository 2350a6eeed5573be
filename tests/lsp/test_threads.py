"""What the server needs of the layers below it, as it runs them in threads."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

from chorister.base import work
from chorister.base.lazy import lazy
from chorister.workspace.workspace import analyse_text
from tests.bench.families import clients
from tests.lsp.samples import DEADLOCK
from tests.support.lsp import Editor


def test_each_stage_of_a_check_has_a_title_for_the_progress_indicator():
    titles, supervisor = [], work.Supervisor()
    supervisor.stage = titles.append
    with work.supervised(supervisor):
        analyse_text(DEADLOCK, "lt")
    assert list(dict.fromkeys(titles)) == ["Reading", "Synthesising", "Searching for faults"]


def test_a_long_search_shows_how_much_of_its_budget_is_gone(tmp_path):
    with Editor(options={"searchBudget": 10_000_000}) as editor:
        editor.open(tmp_path / "many.lt", clients(30))
        status = editor.notification("chorister/status", lambda p: "% of" in p["message"])
    assert re.fullmatch(r"Searching for faults: \d+% of the budget", status["message"])


def test_the_lazy_attributes_of_two_objects_are_computed_side_by_side_and_once():
    both_inside = threading.Barrier(2, timeout=10)

    class Result:
        @lazy
        def arrival(self):
            return both_inside.wait()

    results = [Result(), Result()]
    with ThreadPoolExecutor(2) as pool:
        arrivals = list(pool.map(lambda result: result.arrival, results))
    assert sorted(arrivals) == [0, 1]
    assert [result.arrival for result in results] == arrivals
