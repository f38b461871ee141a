"""The course of play in words: who does what, what is believed after it, and with what chance."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tisp import words
from tisp.model.public_tree import Branches, start_states
from tisp.reading.course import follow
from tisp.reading.deterrence import deterring_beliefs, in_words
from tisp.reading.figures import Figures
from tisp.reading.scenes import Scene, idle, scenes
from tisp.solvers.exact.signalling import Signalling
from tisp.strategy.profile import Histories

MOST_SCENES = 10
MOST_ITEMS = 8  # in a list of actions, types or rounds
MOST_LINES = 16  # about the beliefs after one scene

Way = tuple[int, int]  # a round, and a child's place in that round's level


class Turning(NamedTuple):
    """What follows one move of a scene."""

    move: str
    chance: str  # empty off the path
    belief: str  # empty if it stays
    chosen: bool  # whether Bayes' rule is silent
    reply: tuple[str, ...]  # off the path: the play that comes next
    deterrence: str


class Passage(NamedTuple):
    """A scene in words."""

    scene: Scene
    rounds: str
    state: str
    chance: str
    belief: str
    play: list[str]
    turnings: list[Turning]


class Story:
    """`name` may shorten the game's names."""

    def __init__(
        self, figures: Figures, most: int = MOST_SCENES, name: Callable[[str], str] = str
    ) -> None:
        self.figures, self.game, self.name = figures, figures.game, name
        self.course = follow(figures)
        self.informed = [i for i, count in enumerate(self.game.type_counts) if count > 1]
        self.moving = self.game.action_counts > 1  # [S, player]
        if signalling := Signalling.of(self.game):
            self.moving[:, signalling.sender] = self.game.start > 0
            self.moving[signalling.start, 1 - signalling.sender] = False
        self.deterring = deterring_beliefs(figures)
        self.scenes, self.untold = scenes(figures, self.course, most)
        self.passages = [self._passage(scene) for scene in self.scenes]

    def lines(self) -> Iterator[tuple[str, bool]]:
        """Each, and whether it is a heading."""
        for each in self.passages:
            if not idle(self.figures, each.scene):
                place = f", in {each.state}" * (len(self.game.states) > 1)
                chance = f", with chance {each.chance}" * bool(each.chance)
                belief = f" Belief: {each.belief}." * bool(each.belief)
                yield f"{each.rounds}{place}{chance}.{belief}", True
                yield from ((f"{line}.", False) for line in ["; ".join(each.play)] if line)
                yield from ((sentence, False) for sentence in _sentences(each.turnings))

    def left_out(self) -> list[str]:
        """Sentences."""
        (levels, lost, unfinished), untold = self.course, self.untold
        said = {
            f"{untold:,} less likely scene{'s are' if untold > 1 else ' is'} left out.": untold,
            f"The histories are many, so {lost:.0%} of play was not followed to its end.": (
                lost >= 0.005
            ),
            f"Play was followed for {len(levels):,} rounds.": unfinished,
        }
        return [sentence for sentence, true in said.items() if true]

    def _passage(self, scene: Scene) -> Passage:
        figures, levels = self.figures, self.course.levels
        beliefs = np.array([figures.beliefs(levels[r].histories)[n] for r, n in scene.members])
        policies = np.array([figures.policies(levels[r].histories)[n] for r, n in scene.members])
        reach = list(scene.reach.values())
        chance = "" if min(reach) > 1 - words.LEAST_CHANCE else _span(reach)
        return Passage(
            scene,
            self._rounds(list(scene.reach)),
            self.name(self.game.states[scene.state]),
            chance,
            "; ".join(self._belief(i, beliefs) for i in self.informed),
            self._play(scene.state, beliefs, policies),
            [each for i in range(2) for each in self._turnings(scene, i)],
        )

    def _rounds(self, rounds: list[int]) -> str:
        """Such as "Rounds 1, 3, ..., 385"."""
        numbers, steps = [f"{r + 1:,}" for r in rounds], set(np.diff(rounds).tolist())
        if len(rounds) <= 3:
            return f"Round{'s' * (len(rounds) > 1)} {_listed(numbers)}"
        endless = self.game.horizon == np.inf and rounds[-1] + max(steps) >= len(self.course.levels)
        if len(steps) > 1:
            return f"Some rounds from {numbers[0]} {'on' if endless else f'to {numbers[-1]}'}"
        if steps == {1}:
            return f"Rounds {numbers[0]} {'and later' if endless else f'to {numbers[-1]}'}"
        return f"Rounds {numbers[0]}, {numbers[1]}, ...{f', {numbers[-1]}' * (not endless)}"

    def _belief(self, player: int, beliefs: np.ndarray) -> str:
        owner = self.game.players[player]
        shares = self._shares(owner.types, beliefs[:, self.game.types_of(player)], "P({}) = {}")
        if "=" not in shares:
            return f"{self.name(owner.name)} is {shares}"
        return f"{self.name(owner.name)}: " * (len(self.informed) > 1) + shares

    def _shares(self, names: Sequence[str], rows: np.ndarray, form: str = "{} {}") -> str:
        """A distribution, or the range of several. What is certain stands alone."""
        sizes = rows[:, : len(names)].astype(np.float64).max(axis=0)
        shown = np.flatnonzero(sizes > 0 if self.figures.fractions else sizes >= words.LEAST_CHANCE)
        if len(shown) == 1:
            return self.name(names[shown[0]])
        kept = np.sort(shown[np.argsort(-sizes[shown], kind="stable")[:MOST_ITEMS]])
        kept = kept[:1] if len(names) == 2 and "=" in form else kept
        more = f" and {len(shown) - MOST_ITEMS:,} more" * (len(shown) > MOST_ITEMS)
        return ", ".join(form.format(self.name(names[k]), _span(rows[:, k])) for k in kept) + more

    def _play(self, state: int, beliefs: np.ndarray, policies: np.ndarray) -> list[str]:
        """A clause for each type in doubt that has a choice; types that play alike share one."""
        found = []
        for i, player in enumerate(self.game.players):
            alike, actions = defaultdict(list), self.game.actions[state][i]
            for j, kind in enumerate(
                player.types if self.moving[state, i] else (), self.game.types_of(i).start
            ):
                if (there := beliefs[:, j] > 0).any():
                    alike[self._shares(actions, policies[there, j], "{} with {}")].append(
                        self.name(kind)
                    )
            for play, kinds in list(alike.items())[:MOST_ITEMS]:
                kinds_told = "" if len(kinds) == len(player.types) else f" ({_listed(kinds)})"
                unseen = ", unseen" * bool(self.game.unseen[state, i])
                found.append(f"{self.name(player.name)}{kinds_told} plays {play}{unseen}")
            found += [f"{len(alike) - MOST_ITEMS:,} more types play otherwise"] * (
                len(alike) > MOST_ITEMS
            )
        return found

    def _ways(self, scene: Scene, player: int) -> dict[tuple[int, int], list[Way]]:
        """The children by the player's action if that is seen, and by a next state that tells."""
        game, found = self.game, defaultdict(list)
        seen = game.telling[scene.state, player] or (
            self._alone(scene, player) and not game.unseen[scene.state, player]
        )
        for round, n in scene.members:
            level = self.course.levels[round]
            for c in range(*level.parent.searchsorted([n, n + 1])):
                assert level.after is not None
                if level.after.possible[c].any() and not level.chosen[c, 1 - player]:
                    tells = game.typed is not None or game.unseen[scene.state].any()
                    target = int(level.after.states[c]) if tells and player in self.informed else -1
                    found[int(level.actions[c, player]) if seen else -1, target].append((round, c))
        return found

    def _alone(self, scene: Scene, player: int) -> bool:
        return bool(self.moving[scene.state, player] and not self.moving[scene.state, 1 - player])

    def _turnings(self, scene: Scene, player: int) -> list[Turning]:
        """Moves off the path that have the same sequel share one."""
        game, levels, figures = self.game, self.course.levels, self.figures
        informed, actions = player in self.informed, game.actions[scene.state][player]
        moves: dict[Turning, list[str]] = defaultdict(list)
        for (a, target), ways in (
            self._ways(scene, player).items() if informed or self._alone(scene, player) else ()
        ):
            totals: dict[Way, Any] = defaultdict(int)
            for r, c in ways:
                totals[r, levels[r].parent[c]] += levels[r].chance[c]
            on_path = max(totals.values()) > 0
            ways = [(r, c) for r, c in ways if levels[r].chance[c] > 0 or not on_path]
            afters = [(after, c) for r, c in ways if (after := levels[r].after)]
            beliefs = np.array([figures.beliefs(after)[c] for after, c in afters])
            chosen = any(levels[r].chosen[c, player] for r, c in ways)
            before = np.array(
                [figures.beliefs(levels[r].histories)[levels[r].parent[c]] for r, c in ways]
            )
            learns = informed and abs(beliefs - before)[:, game.types_of(player)].max() > 1e-9
            reply = []
            if (
                not on_path
                and self._alone(scene, player)
                and len(states := {int(after.states[c]) for after, c in afters}) == 1
            ):
                policies = np.array([figures.policies(after)[c] for after, c in afters])
                reply = self._play(states.pop(), beliefs, policies)
            rare = on_path and not figures.fractions and max(totals.values()) < words.LEAST_CHANCE
            if (chosen or learns or reply) and not rare:
                belief = self._belief(player, beliefs) if chosen or learns else ""
                spans = self.deterring.get(a, {}) if chosen else {}
                deterrence = in_words({self.name(kind): own for kind, own in spans.items()})
                chance = _span(list(totals.values())) if on_path else ""
                move = [self.name(actions[a])] * (a >= 0 and len(actions) > 1)
                move += [f"a move to {self.name(game.states[target])}"] * (
                    target >= 0 and len(game.states) > 1
                )
                said = " and ".join(move) or "the round"
                moves[
                    Turning(said * on_path, chance, belief, chosen, tuple(reply), deterrence)
                ].append(said)
        whose = f"{self.name(game.players[player].name)}'s " * (len(self.informed) > 1)
        found = [each._replace(move=whose + _listed(names, "or")) for each, names in moves.items()]
        return sorted(found, key=lambda each: not each.chance)


def outline(figures: Figures) -> list[str]:
    """The opening; and in a signalling game, the reply to each message on the path."""
    game, profile = figures.game, figures.solution._profile
    start = Histories.begin(profile, start_states(game)[:1])
    policy, state = figures.policies(start)[0], start.states[0]

    def mix(actions: Sequence[str], row: np.ndarray) -> str:
        used = [(a, p) for a, p in zip(actions, row, strict=False) if p >= words.LEAST_CHANCE]
        return ", ".join(a + f" ({words.chance(p)})" * (len(used) > 1) for a, p in used)

    signalling = Signalling.of(game) if figures.solution.kind else None
    opening = "; ".join(
        f"{game.type_names[j][1]} → {mix(game.actions[state][i], policy[j])}"
        for j, i in enumerate(game.owners.tolist())
        if game.action_counts[state, i] > 1 and (not signalling or i == signalling.sender)
    )
    if not signalling:
        return [opening]
    sender, branches = signalling.sender, Branches.of(game)
    after, own = start.children(branches), game.types_of(sender)
    replies = figures.policies(after)[:, game.types_of(1 - sender).start]
    answers = "; ".join(
        f"{game.actions[state][sender][m]} → {mix(game.actions[later][1 - sender], reply)}"
        for m, later, reply in zip(
            branches.actions[branches.below(start.states)[1], sender],
            after.states,
            replies,
            strict=True,
        )
        if game.prior[own] @ start.policy[0, own, m] > 0
    )
    return [opening, answers]


def _sentences(turnings: list[Turning]) -> Iterator[str]:
    for each in turnings[:MOST_LINES]:
        if each.chance:
            yield f"After {each.move} (chance {each.chance}): {each.belief}."
        else:
            belief = f"{each.belief} ({'chosen, not derived' if each.chosen else 'derived'})"
            parts = "; ".join([belief] * bool(each.belief) + list(each.reply))
            yield f"Off the path, after {each.move}: {parts}. {each.deterrence}".rstrip()
    if len(turnings) > MOST_LINES:
        yield f"`tisp show` has {len(turnings) - MOST_LINES:,} more moves."


def _span(numbers: Sequence[Any] | np.ndarray) -> str:
    """One chance, or the range of several, in the direction that they take."""
    low, high = words.chance(min(numbers)), words.chance(max(numbers))
    return (
        low
        if low == high
        else f"{high} to {low}"
        if numbers[0] > numbers[-1]
        else f"{low} to {high}"
    )


def _listed(names: Sequence[str], last: str = "and") -> str:
    if len(names) > MOST_ITEMS:
        names = [*names[: MOST_ITEMS - 1], f"{len(names) - MOST_ITEMS + 1:,} more"]
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
