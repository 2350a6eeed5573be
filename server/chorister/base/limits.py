"""The sizes past which an input is refused, so that no file can hang or exhaust the process."""

import sys

FILE_BYTES = 16 * 1024 * 1024
NESTING = 1_000
"""Parentheses, `rec` and threads inside one another."""
SYNTHESISED_NESTING = 250
"""Threads inside one another in a synthesised choreography. Deeper ones are put in sequence."""
EXPANDED_SIZE = 500_000
"""The actions of a system, or the interactions of a protocol, once its parts are expanded."""
SPARE_STATES = 20_000
"""How many states a projection may have, beyond two for each step of its protocol."""
PROJECTION_STATES = 500_000
"""The states of a product of automata, as in conformance."""
OVERHEARD = 2_000_000
"""The channels listened on at each receive, summed, where a type sends ahead. A choice among n
channels counts n²."""
IMPORT_DEPTH = 100
SEARCH_BUDGET = 200_000
"""The default number of configurations that the search for faults may visit."""


class LimitError(Exception):
    """An input is past a limit. The message is for the user; it becomes a `limit` error."""


def allow_nesting() -> None:
    """Let Python recurse over `NESTING` levels. Nothing recurses over the length of a chain.

    Only the two ways in call this: the command line, which starts the server too, and `_api`.
    """
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 20 * NESTING))
