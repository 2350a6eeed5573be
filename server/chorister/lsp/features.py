"""Everything that the server does."""

from chorister.lsp import (
    actions,
    background,
    commands,
    formatting,
    hover,
    importing,
    lenses,
    preview,
    session,
    watching,
)

FEATURES = [
    session.register,
    background.register,
    watching.register,
    hover.register,
    actions.register,
    lenses.register,
    formatting.register,
    commands.register,
    preview.register,
    importing.register,
]
