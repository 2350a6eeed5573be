"""Check, project and synthesise message-passing protocols.

The names below are the whole of the stable Python interface. They are imported on first use, so
that the command line does not pay for them.
"""

from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "ChoristerError",
    "Diagnostic",
    "Location",
    "Monitor",
    "ProtocolViolation",
    "Related",
    "Step",
    "check",
    "check_transport",
    "project",
    "synthesise",
]

if TYPE_CHECKING:
    from chorister._api import (
        ChoristerError,
        Diagnostic,
        Location,
        Monitor,
        ProtocolViolation,
        Related,
        Step,
        check,
        check_transport,
        project,
        synthesise,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'chorister' has no attribute {name!r}")
        from chorister import _api

        return getattr(_api, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
