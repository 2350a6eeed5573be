"""Everything that the server does."""

from chorister.lsp import (
    actions,
    background,
    commands,
    completion,
    decorations,
    formatting,
    hover,
    importing,
    lenses,
    navigation,
    preview,
    session,
    watching,
)

FEATURES = [
    session.register,
    background.register,
    watching.register,
    hover.register,
    navigation.register,
    completion.register,
    decorations.register,
    actions.register,
    lenses.register,
    formatting.register,
    commands.register,
    preview.register,
    importing.register,
]
