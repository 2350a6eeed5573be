"""Everything that the server does."""

from chorister.lsp import (
    background,
    commands,
    formatting,
    hover,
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
    lenses.register,
    formatting.register,
    commands.register,
    preview.register,
]
