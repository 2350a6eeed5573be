"""The settings `strict`, `ignore` and `searchBudget`, from wherever the editor keeps them."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from lsprotocol import types

from chorister.base.diagnostics import SEVERITIES
from chorister.lsp.params import Json, field, listed
from chorister.lsp.server import server
from chorister.lsp.sync import recheck
from chorister.workspace.workspace import DEFAULTS, Options

SECTION = "chorister"

_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "strict": (lambda value: isinstance(value, bool), "true or false"),
    "ignore": (
        lambda value: isinstance(value, list) and all(isinstance(code, str) for code in value),
        "a list of diagnostic codes",
    ),
    "searchBudget": (
        lambda value: type(value) in (int, float) and value >= 1 and value % 1 == 0,
        "a whole number, 1 or more",
    ),
}


def read_options(settings: Mapping[str, Any]) -> tuple[Options, list[str]]:
    """The options, with the default in place of each bad setting, and what was wrong."""
    valid, problems = {}, []
    for name, (is_valid, expected) in _RULES.items():
        if name in settings and is_valid(settings[name]):
            valid[name] = settings[name]
        elif name in settings:
            problems.append(
                f"The setting {SECTION}.{name} must be {expected}, not {_show(settings[name])}."
                " The default is used instead."
            )
    ignored = valid.get("ignore", [])
    if unknown := [code for code in ignored if code not in SEVERITIES]:
        problems.append(
            f"The setting {SECTION}.ignore lists {_show(unknown)}, but Chorister has no such code."
        )
    budget = int(valid.get("searchBudget", DEFAULTS.budget))
    strict = valid.get("strict", DEFAULTS.strict)
    return Options(budget, strict, frozenset(ignored).intersection(SEVERITIES)), problems


def _show(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 80 else text[:80] + "…"


class Configuration:
    """The editor's settings, laid over the options that it gave at the start."""

    def __init__(self) -> None:
        self._initial: dict[str, Any] = {}
        self._reported: list[str] = []
        self._changes = 0

    def change(self, given: object) -> None:
        is_ours = isinstance(given, dict) and bool(given.keys() & {SECTION, *_RULES})
        is_for_others = isinstance(given, dict) and bool(given) and not is_ours
        self._changes += 1
        if is_ours:
            self._apply(given)
        elif server.supports("workspace.configuration"):
            server.spawn(self._ask(resets=not is_for_others))
        elif given is not None and not is_for_others:
            self._apply(None)

    def initialise(self, given: object) -> None:
        self._initial = self._apply(given)

    async def start(self) -> None:
        server.subscribe(types.WORKSPACE_DID_CHANGE_CONFIGURATION, {"section": SECTION})
        if server.supports("workspace.configuration"):
            await self._ask(resets=False)

    async def _ask(self, resets: bool) -> None:
        """Ask for the settings. An editor that has none undoes the last ones if `resets`."""
        changes = self._changes
        question = types.ConfigurationParams([types.ConfigurationItem(section=SECTION)])
        reply = await server.protocol.request(types.WORKSPACE_CONFIGURATION, question)
        given = next(iter(listed(reply, "result")), None)
        if (
            reply.get("error") is None
            and changes == self._changes
            and (given is not None or resets)
        ):
            self._apply(given)

    def _apply(self, given: object) -> dict[str, Any]:
        section = given.get(SECTION, given) if isinstance(given, dict) else given
        settings = dict(self._initial)
        if isinstance(section, dict):
            settings.update((name, value) for name, value in section.items() if value is not None)
        options, problems = read_options(settings)
        # Lua cannot tell an empty object from an empty list.
        if not isinstance(section, dict) and section not in (None, []):
            problems.append(
                f"The settings of Chorister must be an object, not {_show(section)}."
                " The defaults are used instead."
            )
        if problems and problems != self._reported:
            server.tell(types.MessageType.Warning, " ".join(problems))
        self._reported = problems
        if options != server.options:
            server.options = options
            for document in server.documents:
                recheck(document)
        return settings


configuration = Configuration()


@server.feature(types.WORKSPACE_DID_CHANGE_CONFIGURATION)
def did_change_configuration(params: Json) -> None:
    configuration.change(field(params, "settings"))
