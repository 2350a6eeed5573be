"""Small seeded global types, written half by half on a few channels that anybody may use.

The writer follows what the queues hold, so most types get past `queue-order`. It takes no care
over who knows what, which leaves the harder rules to decide.
"""

import random

from chorister.calculus.model.channels import ChannelIndex
from tests.support.generators import checked_protocol

EITHER = "?"
"""In a queue, a message whose sort an earlier choice decided."""


def protocol_in_halves(rng):
    """The text of a global type. It parses, but may break any rule."""
    return _Writer(rng).protocol()


def sound_in_halves(seed):
    """Endlessly many that send ahead and have no error, each as its text and its `Checked`."""
    rng = random.Random(seed)
    while True:
        text = protocol_in_halves(rng)
        checked = checked_protocol(text)
        if checked and checked.ok and checked.choreography.sends_ahead():
            # Few that share a channel pass, so most of the others are dropped to make room.
            shares = any(len(users) > 1 for users in ChannelIndex(checked.system).ends.values())
            if shares or rng.random() < 0.2:
                yield text, checked


class _Writer:
    def __init__(self, rng):
        self.rng = rng
        self.roles = list("ABCD"[: rng.choice([2, 3, 3, 4, 4])])
        self.channels = list("abcde"[: rng.randint(2, 5)])
        self.owners = {channel: rng.sample(self.roles, 2) for channel in self.channels}
        self.straying = rng.choice([0, 0.2, 0.5])
        self.variables = 0

    def protocol(self):
        rng = self.rng
        queues = {c: ("x",) * (rng.random() < 0.1) for c in self.channels}
        items = [f"{c} : [x]\n" for c, held in queues.items() if held]
        body = self.term(rng.randint(2, 8), queues, {})
        services = [role for role in self.roles if role in body and rng.random() < 0.15]
        items += [f"{role} : service\n" for role in services]
        return f"{''.join(items)}protocol P = {body}"

    def parties(self, channel, roles=None):
        roles, owners = roles or self.roles, self.owners[channel]
        if self.rng.random() < self.straying or not set(owners) <= set(roles):
            return self.rng.sample(roles, 2)
        return owners

    def message(self, queues, channel, sort, roles=None, sender=None, ahead=False):
        """A send, which is whole now and then if it can be. It updates `queues`."""
        usual, receiver = self.parties(channel, roles)
        sender = sender or usual
        if ahead or queues[channel] or sender == receiver or self.rng.random() < 0.5:
            queues[channel] += (sort,)
            receiver = "*"
        return f"{sender} -> {receiver} : {channel}<{sort}>"

    def receive(self, queues, channel, onward, roles=None):
        """The queue's first message is taken. `onward(queues)` writes the rest of each branch."""
        _, receiver = self.parties(channel, roles)
        first, *rest = queues[channel]
        guards = [(channel, sort) for sort in ("xy" if first == EITHER else first)]
        if self.rng.random() < 0.1:
            guards.append((self.rng.choice(self.channels), "z"))
        queues[channel] = tuple(rest)
        branches = (f"* -> {receiver} : {c}<{sort}> . {onward(dict(queues))}" for c, sort in guards)
        return f"({' + '.join(branches)})"

    def term(self, size, queues, loops):
        """`loops` has, for each variable, what the queues held at its `rec`."""
        rng = self.rng
        if size <= 0:
            variable = rng.choice([*loops, *loops, "end"])
            return self.ending(queues, variable, loops.get(variable, {}))
        held = [channel for channel in queues if queues[channel]]
        channel = rng.choice(self.channels)
        shapes = ["send"] * 4 + ["take"] * 4 * bool(held) + ["choice", "rejoin", "loop"]
        match rng.choice(shapes + ["threads"] * 2 * (len(self.roles) > 3)):
            case "send":
                first = self.message(queues, channel, rng.choice("xxy"))
                return f"{first} . {self.term(size - 1, queues, loops)}"
            case "take":
                return self.receive(
                    queues, rng.choice(held), lambda left: self.term(size - 2, left, loops)
                )
            case "choice":
                return self.choice(size, queues, loops, channel)
            case "rejoin":
                sender, _ = self.parties(channel)
                queues[channel] += (EITHER,)
                sends = " + ".join(f"{sender} -> * : {channel}<{sort}>" for sort in "xy")
                return f"(({sends}) ; {self.term(size - 1, queues, loops)})"
            case "loop":
                self.variables += 1
                name = f"X{self.variables}"
                inner = loops | {name: dict(queues)}
                first = self.message(queues, channel, "x")
                return f"(rec {name} . {first} . {self.term(size - 1, queues, inner)})"
        roles, channels = rng.sample(self.roles, 4), rng.sample(self.channels, len(self.channels))
        threads = [self.thread(queues, roles[side::2], channels[side::2]) for side in (0, 1)]
        return f"(({' | '.join(threads)}) ; {self.term(size - 2, queues, loops)})"

    def choice(self, size, queues, loops, channel):
        sender, _ = self.parties(channel)
        own = [each for each in self.channels if sender in self.owners[each][:1]]
        branches = []
        for sort in "xy":
            left = dict(queues)
            first = self.message(left, self.rng.choice([channel, *own]), sort, sender=sender)
            branches.append(f"{first} . {self.term(size // 2, left, loops)}")
        return f"({' + '.join(branches)})"

    def thread(self, queues, roles, channels):
        steps = []
        for channel in self.rng.choices(channels, k=self.rng.randint(1, 3)):
            if queues[channel] and self.rng.random() < 0.7:
                steps.append(self.receive(queues, channel, lambda _: "end", roles))
            else:
                steps.append(self.message(queues, channel, "x", roles))
        return f"({' ; '.join(steps)})"

    def ending(self, queues, variable, wanted):
        """Brings each queue back to the length that is `wanted`, and goes to the variable."""
        steps = []
        while uneven := [c for c, held in queues.items() if len(held) != len(wanted.get(c, ()))]:
            channel = self.rng.choice(uneven)
            goal = wanted.get(channel, ())
            if len(queues[channel]) > len(goal):
                steps.append(self.receive(queues, channel, lambda _: "end"))
            else:
                sort = goal[len(queues[channel])].replace(EITHER, "x")
                steps.append(self.message(queues, channel, sort, ahead=True))
        return f"({' ; '.join([*steps, variable])})"
