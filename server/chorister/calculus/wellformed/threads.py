"""A choreography seen as a tree of threads, and rule [wf-|]."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import TypeVar

from chorister.base.diagnostics import Fault
from chorister.base.graphs import components, postorder
from chorister.base.lazy import lazy
from chorister.base.work import checkpoint
from chorister.calculus.faults.protocols import ChannelInTwoThreads, ParticipantInTwoThreads
from chorister.calculus.model.choreography import (
    END,
    QUEUE,
    Actor,
    Branches,
    Choreography,
    Fork,
    Interaction,
    QueueOf,
)

Name = TypeVar("Name")
Witness = TypeVar("Witness")
Branch = tuple[int, int]
"""An interaction, as its node and its position there."""


class Thread:
    """The whole protocol, or one thread of a fork."""

    __slots__ = ("actors", "after", "fork", "is_line", "nodes", "parent", "start")

    def __init__(self, start: int, parent: "Thread | None", fork: int, after: int) -> None:
        self.start = start
        self.parent = parent
        self.fork = fork
        self.after = after
        """The node that follows its end, in whichever thread that is."""
        self.nodes: list[int] = []
        """Its own nodes. Each comes before its successors, loop-backs aside."""
        self.is_line = True
        """It has no choice and no loop."""
        self.actors: dict[Actor, int] = {}
        """Who takes part in it or in its own threads, each with a site at which it acts."""


class ThreadTree:
    """The threads of a choreography. Each comes before those that it forks.

    A queue is an actor unless `queues_act` is false, as it is once its contents are known.
    """

    def __init__(self, choreography: Choreography, queues_act: bool = True) -> None:
        self.choreography = choreography
        self.sends_ahead = False
        self.self_messages: list[Interaction] = []
        self.nodes = choreography.nodes
        self.start = choreography.start
        self.steps = [node if isinstance(node, tuple) else () for node in self.nodes]
        """The interactions at each node. A fork has none."""
        self.step = self.steps.__getitem__
        self.successors = choreography.successors()
        self.actors_at: list[Sequence[Actor]] = [()] * len(self.nodes)
        """Who acts at each node, or in the threads that it forks. A name may come twice."""
        self.threads = [Thread(choreography.start, None, END, END)]
        self.forked: dict[int, list[Thread]] = {}
        self.thread_of = [self.threads[0]] * len(self.nodes)
        self.position = [-1] * len(self.nodes)
        """Each node's index in its thread."""
        for thread in self.threads:
            self._populate(thread, queues_act)
        self.shared_actors = list(self.clashes({t: t.actors for t in self.threads}))
        for fork, threads in self.forked.items():
            self.actors_at[fork] = [name for thread in threads for name in thread.actors]
        self.channels = {
            thread: {b.channel: b for node in reversed(thread.nodes) for b in self.step(node)}
            for thread in (self.threads if self.forked else ())
        }
        """If it forks, the channels of each thread and its own threads, each with a first use."""
        self.shared_channels = [clash for clash in self.clashes(self.channels) if clash[0]]

    def _populate(self, thread: Thread, queues_act: bool) -> None:
        actors = thread.actors
        thread.nodes = [node for node in postorder(self.successors, thread.start)[::-1] if node]
        if thread.nodes and any(self.successors[thread.nodes[-1]]):
            thread.is_line = False
        for position, number in enumerate(thread.nodes):
            self.position[number] = position
            self.thread_of[number] = thread
            node = self.nodes[number]
            if isinstance(node, Fork):
                after = node.target or thread.after
                self.forked[number] = [Thread(s, thread, number, after) for s in node.threads]
                self.threads += self.forked[number]
                continue
            if len(node) != 1:
                thread.is_line = False
            acting: list[Actor] = []
            for branch in node:
                sender, receiver, channel, _, _, site = branch
                if sender == receiver and channel:
                    self.self_messages.append(branch)
                if sender != QUEUE or queues_act:
                    acting.append(source := sender if sender != QUEUE else QueueOf(channel))
                    actors.setdefault(source, site)
                if receiver == QUEUE:
                    self.sends_ahead = True
                else:
                    acting.append(receiver)
                    actors.setdefault(receiver, site)
            self.actors_at[number] = acting

    def interaction(self, branch: Branch) -> Interaction:
        return self.step(branch[0])[branch[1]]

    def branches(self) -> Iterator[tuple[Branch, Interaction]]:
        for number, step in enumerate(self.steps):
            for index, interaction in enumerate(step):
                yield (number, index), interaction

    def around(self, nodes: Iterable[int]) -> Thread:
        """The innermost thread that holds all these nodes, itself or in threads that it forks."""
        common: list[Thread] = []
        for thread in dict.fromkeys(self.thread_of[node] for node in nodes):
            outward = [thread]
            while parent := outward[-1].parent:
                outward.append(parent)
            common = [each for each in common or outward if each in outward]
        return common[0]

    def loops_back(self, node: int, target: int) -> bool:
        return target != END and self.position[target] <= self.position[node]

    def ready_set(self, number: int) -> Branches:
        """The interactions that can happen first at a node: the paper's R."""
        node = self.nodes[number]
        if isinstance(node, Fork):
            return tuple([b for start in node.threads for b in self.ready_set(start)])
        return node

    @lazy
    def flow(self) -> list[list[int]]:
        """Successors across threads: into each thread of a fork, and on from a thread's end."""
        return [
            list(node.threads)
            if isinstance(node, Fork)
            else [branch.target or thread.after for branch in node]
            for node, thread in zip(self.nodes, self.thread_of, strict=True)
        ]

    @lazy
    def straight(self) -> list[Interaction | None]:
        """The interaction at each node that has one way in and one way out."""
        ways_in = Counter(chain([self.start], *self.flow))
        return [
            step[0] if len(step) == 1 and ways_in[number] == 1 else None
            for number, step in enumerate(self.steps)
        ]

    @lazy
    def rank(self) -> list[int]:
        """A number for each node that never falls along a run."""
        rank = [len(self.nodes)] * len(self.nodes)
        for number, members in enumerate(components(self.flow, self.start)):
            for node in members:
                rank[node] = number
        return rank

    @lazy
    def _sequels(self) -> dict[Thread, int]:
        """For each thread that something waits for, what comes next once threads are in a row."""
        sequels: dict[Thread, int] = {}
        for fork, threads in self.forked.items():
            if after := self.successors[fork][0] or sequels.get(self.thread_of[fork], END):
                following = [*(thread.start for thread in threads[1:]), after]
                sequels.update(zip(threads, following, strict=True))
        return sequels

    def entered(self, node: int) -> int:
        """Where a node starts if threads that join are put in a row. They share no participant,
        so that changes nobody's actions or knowledge."""
        while (threads := self.forked.get(node)) and threads[0] in self._sequels:
            node = threads[0].start
        return node

    def in_row(self, branch: Branch) -> int:
        """The node that follows an interaction if threads that join are put in a row."""
        sequel = self._sequels.get(self.thread_of[branch[0]], END)
        return self.entered(self.interaction(branch).target or sequel)

    def clashes(
        self, names: dict[Thread, dict[Name, Witness]]
    ) -> Iterator[tuple[Name, Witness, Witness]]:
        """The names that two threads of one fork both have, with their two witnesses.

        `names` holds each thread's own, and gains those of the threads that it forks.
        """
        for fork, threads in reversed(self.forked.items()):
            united: dict[Name, Witness] = {}
            for thread in threads:
                for name, witness in names[thread].items():
                    if name in united:
                        yield name, united[name], witness
                    else:
                        united[name] = witness
            outer = names[self.thread_of[fork]]
            for name, witness in united.items():
                outer.setdefault(name, witness)
            checkpoint()


def check_threads(tree: ThreadTree) -> Iterator[Fault]:
    """Rule [wf-|]: the threads of a fork share no participant and no channel."""
    for name, other_site, site in tree.shared_actors:
        if isinstance(name, str):
            yield ParticipantInTwoThreads(site=site, participant=name, other_site=other_site)
    for channel, first, second in tree.shared_channels:
        yield ChannelInTwoThreads(
            site=second.site, channel=channel, first=first.to(END), second=second.to(END)
        )
