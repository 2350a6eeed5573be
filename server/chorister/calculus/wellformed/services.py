"""A participant that is left waiting still listens, so its channels can be nobody else's."""

from collections.abc import Iterator

from chorister.calculus.faults.protocols import ServiceStillListens
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.wellformed.projection import Listeners
from chorister.calculus.wellformed.threads import ThreadTree


def check_services(tree: ThreadTree, listeners: Listeners) -> Iterator[ServiceStillListens]:
    """One fault for each channel that somebody rests on, and somebody else ever listens on."""
    resting: dict[str, tuple[str, int]] = {}
    for name, channels in listeners.at_rest.items():
        for channel, site in channels.items():
            resting.setdefault(channel, (name, site))
    for name, channel, site in _all_listening(tree, listeners):
        service, guard_site = resting.get(channel, (name, site))
        if service != name:
            del resting[channel]
            yield ServiceStillListens(
                site=site, channel=channel, service=service, guard_site=guard_site, participant=name
            )


def _all_listening(tree: ThreadTree, listeners: Listeners) -> Iterator[tuple[str, str, int]]:
    """Who listens on which channel, and at which site."""
    for _, branch in tree.branches():
        if branch.receiver != QUEUE:
            yield branch.receiver, branch.channel, branch.site
    for place, channels in listeners.receiving.items():
        yield from ((tree.interaction(place).receiver, *guard) for guard in channels.items())
    for place, channels in listeners.sending.items():
        yield from ((tree.interaction(place).sender, *guard) for guard in channels.items())
    for name, channels in listeners.at_rest.items():
        yield from ((name, *guard) for guard in channels.items())
