"""A tree cut into rounds, and what each player can tell in each.

A round's worlds are the nodes at which play may stand as it begins. Two worlds look alike to a
player if one of its information sets lies at or below both; a view is a class of worlds so linked.
Worlds that either player's views link form a public state. A player who never moves again is taken
to watch each step, and keeps only the view and the action that it last had.

With perfect recall a view has one view and one action before it. So a pair of views fixes all that
both players did, and chance alone sets the odds among its worlds.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, count

from tisp.formats.gambit.branches import draws
from tisp.formats.gambit.parser import Move, Node, Payoffs
from tisp.formats.gambit.timing import Key, reply_to
from tisp.formats.text.source import check_limit

MAX_WORLDS = 2_000_000
_LEAST = 1e-300


@dataclass(slots=True, eq=False)
class View:
    """What one player knows in one state."""

    move: Move | None  # None if it waits
    before: "View | None"
    done: bool  # whether the player never moves again
    worlds: list["World"] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class World:
    """A node as a round begins, or a leaf; and the step that led to it."""

    node: Node
    before: "World | None"
    branches: tuple[int, int]  # those that both players took; 0 for one that waited
    labels: tuple[str, ...]  # of both actions, and then of chance's
    chance: float  # of the step
    paid: Payoffs  # on the whole way here
    moves: tuple[Move | None, Move | None] = (None, None)
    views: tuple[View, ...] = ()
    weight: float = 1.0  # its share among the worlds of its views


def public_states(
    root: Node, rounds: dict[Key, int]
) -> tuple[list[list[list[World]]], list[World]]:
    """The worlds of each state of each round, and the leaves."""
    cuts, leaves = _cut(root, rounds)
    return [_states(cut, sides) for cut, sides in zip(cuts, _classes(cuts), strict=True)], leaves


def _cut(root: Node, rounds: dict[Key, int]) -> tuple[list[list[World]], list[World]]:
    cuts, leaves, total = list[list[World]](), list[World](), 0
    found = list(_reached(root, None, (0, 0), ("", ""), (0.0, 0.0)))
    for round in count():
        leaves += [world for world in found if not world.node.children]
        if not (cut := [world for world in found if world.node.children]):
            break
        check_limit(total := total + len(cut), MAX_WORLDS, "nodes, counted in each round they wait")
        cuts.append(cut)
        found = [after for world in cut for after in _play(world, round, rounds)]
    return cuts, leaves


def _play(world: World, round: int, rounds: dict[Key, int]) -> Iterator[World]:
    """The worlds that follow, once the moves of this round are made."""
    node, move = world.node, world.node.move
    if rounds[move[:2]] > round:
        yield World(node, world, (0, 0), ("", ""), 1.0, world.paid)
        return
    reply = reply_to(node)
    reply = reply if reply and rounds[reply[:2]] == round else None
    world.moves = (reply, move) if move.player else (move, reply)
    for a, (label, child) in enumerate(zip(move.actions, node.children, strict=True)):
        paid = _sum(world.paid, node.payoffs)
        paid = _sum(paid, child.payoffs) if reply else paid
        ways = zip(reply.actions, child.children, strict=True) if reply else [("", child)]
        for b, (answer, last) in enumerate(ways):
            branches, labels = (
                ((b, a), (answer, label)) if move.player else ((a, b), (label, answer))
            )
            yield from _reached(last, world, branches, labels, paid)


def _reached(
    node: Node,
    before: World | None,
    branches: tuple[int, int],
    labels: tuple[str, ...],
    paid: Payoffs,
) -> Iterator[World]:
    for draw in draws(node):
        if draw.chance:
            step = branches, labels + draw.labels, draw.chance
            yield World(draw.node, before, *step, _sum(paid, draw.payoffs))


def _classes(cuts: list[list[World]]) -> list[list[dict[World, World]]]:
    """For each round and player: the worlds in which it moves again, each with its class's head."""
    found: list[list[dict[World, World]]] = []
    later: list[dict[World, World]] = [{}, {}]
    for cut in reversed(cuts):
        for player, heads in enumerate(later):
            below = ((world.before, head) for world, head in heads.items() if world.before)
            here = ((world, move.number) for world in cut if (move := world.moves[player]))
            later[player] = _join(chain(below, here))
        found.append(list(later))
    return found[::-1]


def _states(cut: list[World], sides: Sequence[dict[World, World]]) -> list[list[World]]:
    """Give each world its views and its weight, and group the worlds by state."""
    heads = _join(
        (world, (player, side.get(world) or _watched(world, player)))
        for player, side in enumerate(sides)
        for world in cut
    )
    states, views = defaultdict[World, list[World]](list), dict[Hashable, View]()
    totals = defaultdict[tuple[View, ...], float](float)
    for world in cut:
        states[state := heads[world]].append(world)
        for player, side in enumerate(sides):
            before = world.before.views[player] if world.before else None
            key = player, side.get(world) or (state, before, world.branches[player])
            if key not in views:
                views[key] = View(world.moves[player], before, world not in side)
            views[key].worlds.append(world)
            world.views += (views[key],)
        world.weight = max(world.chance * (world.before.weight if world.before else 1), _LEAST)
        totals[world.views] += world.weight
    for world in cut:
        world.weight /= totals[world.views]
    return list(states.values())


def _watched(world: World, player: int) -> Hashable:
    return (world.before.views[player], world.branches, world.labels) if world.before else world


def _join(ties: Iterable[tuple[World, Hashable]]) -> dict[World, World]:
    """The head of each world's class, where worlds that are tied to one thing share a class."""
    heads, holders = dict[World, World](), dict[Hashable, World]()

    def head(world: World) -> World:
        while (above := heads.setdefault(world, world)) is not world:
            heads[world] = heads[above]
            world = heads[above]
        return world

    for world, thing in ties:
        heads[head(world)] = head(holders.setdefault(thing, world))
    return {world: head(world) for world in heads}


def _sum(first: Payoffs, second: Payoffs) -> Payoffs:
    return first[0] + second[0], first[1] + second[1]
