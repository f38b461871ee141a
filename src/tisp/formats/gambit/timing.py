"""The round in which each information set of a tree is played."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from tisp.errors import GameError
from tisp.formats.gambit.parser import CHANCE, Move, Node

Key = tuple[int, int]  # a player, and the number of its information set
Choice = tuple[Move, int] | None  # a move and the branch taken


def reply_to(node: Node) -> Move | None:
    """The other player's move, if it follows every branch of this one and sees none of them."""
    reply = node.children[0].move
    blind = reply.player == 1 - node.move.player and all(c.move is reply for c in node.children)
    return reply if blind else None


def timetable(root: Node, names: Sequence[str]) -> dict[Key, int]:
    """Each set's earliest round. A move shares its round with no earlier one but a blind reply's.

    Refuses a tree without perfect recall, or without an order of moves.
    """
    gaps, lines = _precedence(root, names)
    waiting = Counter(later for each in gaps.values() for later in each)
    rounds, ready = dict.fromkeys(lines, 0), [key for key in lines if not waiting[key]]
    for key in ready:
        for later, gap in gaps[key].items():
            rounds[later] = max(rounds[later], rounds[key] + gap)
            waiting[later] -= 1
            if not waiting[later]:
                ready.append(later)
    if len(ready) < len(lines):
        first, second = sorted(_on_a_circle(gaps, +waiting), key=lines.__getitem__)
        raise GameError(
            f"lines {lines[first]} and {lines[second]}: the tree has no order of moves, since "
            f"information set {first[1]} of {names[first[0]]!r} comes both before and after "
            f"information set {second[1]} of {names[second[0]]!r}"
        )
    return rounds


def _precedence(
    root: Node, names: Sequence[str]
) -> tuple[dict[Key, dict[Key, int]], dict[Key, int]]:
    """The sets that follow each set, with the least rounds between; and each set's first line."""
    gaps = defaultdict[Key, dict[Key, int]](dict)
    met: dict[Key, tuple[int, Choice]] = {}
    for node, above, own in _decisions(root):
        line, recalled = met.setdefault(key := node.move[:2], (node.line, own))
        if recalled != own:
            raise GameError(
                f"lines {line} and {node.line}: the tree has imperfect recall, since "
                f"{names[key[0]]!r} cannot tell these nodes of information set {key[1]} apart, "
                "though it knew or did different things on the way to them"
            )
        if above is not None:
            later = gaps[above.move[:2]]
            if not later.get(key):
                later[key] = int(reply_to(above) is None)
        if own is not None:
            gaps[own[0][:2]][key] = 1
    return gaps, {key: line for key, (line, _) in met.items()}


def _decisions(root: Node) -> Iterator[tuple[Node, Node | None, Choice]]:
    """Each decision that chance can reach, the last one above, and its player's last choice."""
    stack: list[tuple[Node, Node | None, tuple[Choice, Choice]]] = [(root, None, (None, None))]
    while stack:
        node, above, choices = stack.pop()
        if (player := node.move.player) == CHANCE:
            ways = zip(node.children[::-1], node.move.chances[::-1], strict=True)
            stack += [(child, above, choices) for child, chance in ways if chance]
            continue
        yield node, above, choices[player]
        for branch, child in reversed(list(enumerate(node.children))):
            if child.children:
                made = node.move, branch
                stack.append((child, node, (choices[0], made) if player else (made, choices[1])))


def _on_a_circle(gaps: dict[Key, dict[Key, int]], stuck: Counter[Key]) -> tuple[Key, Key]:
    """Two sets that each come before the other. Every `stuck` set follows another."""
    before = {later: key for key in stuck for later in gaps[key]}
    key, seen = next(iter(stuck)), set()
    while key not in seen:
        seen.add(key)
        key = before[key]
    return key, before[key]
