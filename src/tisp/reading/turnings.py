"""What is believed after each move of a scene, and what is played after a move off the path."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from tisp import words
from tisp.model import Bools
from tisp.reading.course import TREMBLE, Course, edges
from tisp.reading.deterrence import deterring_beliefs, in_words
from tisp.reading.scenes import Scene, Way
from tisp.reading.wording import Wording, listed, span

Move = tuple[tuple[int, ...], int]  # some actions of one player; and the next state, or -1


class Turning(NamedTuple):
    """What follows some moves."""

    move: str
    chance: str  # empty off the path
    belief: str  # empty if nothing is learned
    chosen: bool  # whether Bayes' rule is silent
    stays: bool  # whether the belief is as it was
    reply: tuple[str, ...]
    deterrence: str


class Turnings:
    """Those of one course of play."""

    def __init__(self, wording: Wording, course: Course) -> None:
        self.wording, self.levels, self.branches = wording, course.levels, course.branches
        self.figures, self.game = wording.figures, wording.game
        self.deterring = deterring_beliefs(self.figures)
        self._leading: dict[int, Bools] = {}

    def of(self, scene: Scene) -> list[Turning]:
        """Those on the path come first. Moves off it that have the same sequel share one."""
        found = []
        for player in range(2):
            moves: dict[Turning, list[str]] = defaultdict(list)
            every = self._ways(scene, player)
            outcomes = Counter(actions for actions, _ in every)
            for (actions, target), ways in every.items():
                if turning := self._turning(scene, player, (actions, target), ways):
                    telling = outcomes[actions] > 1 or not actions
                    said = self._said(scene.state, player, actions, target if telling else -1)
                    moves[turning._replace(move=said if turning.chance else "")].append(said)
            found += [each._replace(move=listed(said, "or")) for each, said in moves.items()]
        return sorted(found, key=lambda each: not each.chance)

    def label(self, scene: Scene, ways: list[Way]) -> str:
        """The public actions that are played on these ways out of a scene."""
        game, used = self.game, np.zeros((2, self.game.options.shape[2]), bool)
        for round, c in ways:
            level = self.levels[round]
            played = level.histories.plays[level.parent[c]] >= words.LEAST_CHANCE
            used |= played & self._leads(scene.state)[level.branch[c]]
        shown = np.flatnonzero(self.wording.moving[scene.state] & ~game.unseen[scene.state])
        names = ([game.actions[scene.state][i][a] for a in np.flatnonzero(used[i])] for i in shown)
        return " / ".join(listed(list(map(self.wording.name, own)), "or") for own in names if own)

    def _leads(self, state: int) -> Bools:
        """[branch, player, A]: the actions that can lead down it."""
        if state not in self._leading:
            _, _, actions, child = edges(self.game, self.branches, np.array([state]))
            found = np.zeros((child.max(initial=0) + 1, 2, self.game.options.shape[2]), bool)
            found[child, 0, actions[0]] = found[child, 1, actions[1]] = True
            self._leading[state] = found
        return self._leading[state]

    def _alone(self, scene: Scene, player: int) -> bool:
        moving = self.wording.moving[scene.state]
        return bool(moving[player] and not moving[1 - player])

    def _ways(self, scene: Scene, player: int) -> dict[Move, list[Way]]:
        """The children by the player's actions if they are seen, and by a state that tells."""
        game, informed, found = self.game, player in self.wording.informed, defaultdict(list)
        seen = self.wording.moving[scene.state, player] and not game.unseen[scene.state, player]
        tells = informed and (game.typed is not None or game.unseen[scene.state].any())
        for round, n in scene.members if informed or self._alone(scene, player) else ():
            level = self.levels[round]
            for c in range(*level.parent.searchsorted([n, n + 1])):
                assert level.after is not None
                if level.after.possible[c].any() and not level.chosen[c, 1 - player]:
                    actions = np.flatnonzero(
                        self._leads(scene.state)[level.branch[c], player] & seen
                    )
                    target = int(level.after.states[c]) if tells else -1
                    found[tuple(actions.tolist()), target].append((round, c))
        return found

    def _said(self, state: int, player: int, actions: tuple[int, ...], target: int) -> str:
        game, name = self.game, self.wording.name
        whose = f"{name(game.players[player].name)}'s " * (len(self.wording.informed) > 1)
        named = [name(game.actions[state][player][a]) for a in actions]
        parts = [whose + listed(named, "or")] if actions else []
        parts += [f"a move to {name(game.states[target])}"] * (target >= 0 and len(game.states) > 1)
        return " and ".join(parts) or "the round"

    def _chances(self, player: int, move: Move, ways: list[Way]) -> list[Any]:
        """Of the move, in each history. That of an action ignores what the other player does."""
        (actions, target), own = move, self.game.types_of(player)
        totals: dict[Way, Any] = defaultdict(int)
        for r, c in ways:
            level, n = self.levels[r], self.levels[r].parent[c]
            if actions and target < 0:
                policy = self.figures.policies(level.histories)[n, own][:, actions].sum(axis=1)
                totals[r, n] = self.figures.beliefs(level.histories)[n, own] @ policy
            else:
                totals[r, n] += level.chance[c]
        return list(totals.values())

    def _turning(self, scene: Scene, player: int, move: Move, ways: list[Way]) -> Turning | None:
        """None if there is nothing to tell. A tremble counts as off the path."""
        levels, figures, wording = self.levels, self.figures, self.wording
        chances, actions = self._chances(player, move, ways), move[0]
        on_path = max(chances) > (0 if figures.fractions else TREMBLE)
        if not (ways := [(r, c) for r, c in ways if levels[r].chance[c] > 0 or not on_path]):
            return None
        afters = [(after, c) for r, c in ways if (after := levels[r].after)]
        beliefs = np.array([figures.beliefs(after)[c] for after, c in afters])
        before = [figures.beliefs(levels[r].histories)[levels[r].parent[c]] for r, c in ways]
        stays = bool(abs(beliefs - before)[:, self.game.types_of(player)].max() < 1e-9)
        chosen, reply = any(levels[r].chosen[c, player] for r, c in ways), []
        chosen |= bool(self.game.plain and not (stays or on_path))
        states = {int(after.states[c]) for after, c in afters}
        if not on_path and self._alone(scene, player) and len(states) == 1:
            policies = np.array([figures.policies(after)[c] for after, c in afters])
            reply = wording.play(states.pop(), beliefs, policies)
        if stays and not (chosen or reply):
            return None
        spans = self.deterring.get(actions[0], {}) if chosen and actions else {}
        return Turning(
            "",
            span(chances) if on_path else "",
            wording.belief(player, beliefs) if chosen or not stays else "",
            chosen,
            stays,
            tuple(reply),
            in_words({wording.name(kind): own for kind, own in spans.items()}),
        )
