"""Two types against one: backward induction on whole staircases of equilibria.

Nothing here searches, so nothing stalls. Its limit is size: where the types keep mixing, or the
curves fold, each round has several times the corners of the next. Any path from belief 0 to 1 will
do, so a curve that folds loses its loops, and is traced from its other end too; the shorter is
kept.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tisp.model import Floats, Ints
from tisp.running.checkpoints import Checkpoints
from tisp.solvers.graph import tracing
from tisp.solvers.graph.inequalities import Point, Stage, begin
from tisp.solvers.graph.problem import Problem
from tisp.solvers.graph.scenes import Pair, Scenes
from tisp.solvers.graph.staircase import CERTAIN, RISER, Staircase, mirrored

PIVOTS = 20_000  # between reports of work
CALL_WORK = 60  # what Python adds to a staircase, in pivots
GRAIN = 0.1  # the shortest tread or riser, as a share of the gain that counts as none
FEW_PIVOTS, PIVOTS_A_CORNER = 10_000, 12  # that a path may take: in any case, and for its children
WAYS = 6  # to trace a curve, before it gives up
FEW_CORNERS = 30  # a curve with no more is not traced again
MANY_CORNERS = 50_000  # from here on a round is checkpointed, and its growth is taken as a trend
RUIN = 4  # payoffs are cut to this many ranges for each round, which keeps trembles harmless


class GaveUp(Exception):
    """Rounding led a path astray, or the staircases or the graph outgrew their room."""


@dataclass(frozen=True)
class Traced:
    """The staircases of one round, one after another."""

    states: Ints  # as `Scenes` numbers them
    ways: Ints  # [states] how each was traced; its pieces run that way
    first_corner: Ints  # [states + 1]
    corners: Floats
    first_piece: Ints  # [states + 1]
    pieces: Floats

    def of(self, state: int) -> tuple[Floats, Floats, int]:
        """One state's corners, pieces and way."""
        own = slice(slot := self.states.searchsorted(state), slot + 2)
        corners, pieces = slice(*self.first_corner[own]), slice(*self.first_piece[own])
        return self.corners[corners], self.pieces[pieces], int(self.ways[slot])

    @cached_property
    def mirror(self) -> Floats:
        """The corners, with the types exchanged."""
        return np.concatenate(
            [mirrored(c) for c in np.split(self.corners, self.first_corner[1:-1])]
        )


class Curves:
    """One try. A `variant` above 0 picks its ways at random.

    A way is a number. An odd one runs from belief 1 to 0. From 2 on they shake the payoffs, since
    rounding can turn a tie into a circle, and rounds that repeat make many ties.
    """

    def __init__(self, problem: Problem, pair: Pair, room: float, variant: int) -> None:
        self.problem, self.grain, self.variant = problem, GRAIN * problem.tie, variant
        self.room = room  # bytes
        self.scenes = Scenes(problem, pair, self.grain)
        self.traced: list[Traced | None] = [None]  # by rounds left
        self.random = np.random.default_rng(variant)
        self._most = RUIN * problem.game.horizon * 100.0 ** (variant % 4)

    def take(self, numbers: int) -> None:
        """Count some more numbers against the room."""
        self.room -= 8 * numbers
        if self.room < 0:
            raise GaveUp

    def trace(self, left: int, checkpoints: Checkpoints) -> Iterator[int]:
        """Draw the staircases of the last `left` rounds. Yields its work, in pivots."""
        levels, sizes = self.scenes.levels, list[int]()
        while len(self.traced) <= left:
            if (round := self.problem.game.horizon - len(self.traced)) >= len(levels):
                self.traced.append(None)  # no play lasts so long
                continue
            name = f"staircases-{self.variant}-round-{round + 1}"
            if kept := (len(sizes) > 0 and checkpoints.load(name)):
                traced = Traced(**kept)
            else:
                traced = yield from self._trace_round(levels[round])
                if len(traced.corners) >= MANY_CORNERS:
                    checkpoints.save(name, vars(traced))
            self.take(traced.corners.size + traced.pieces.size)
            self.traced.append(traced)
            sizes.append(len(traced.corners) // len(traced.states))
            if len(sizes) > 4 and len(traced.corners) >= MANY_CORNERS:
                growth = np.log(sizes[-1] / sizes[-5]) / 4 * (left + 1 - len(self.traced))
                if growth > np.log(1 + self.room / traced.corners.nbytes):
                    raise GaveUp

    def ways(self, scene: int) -> list[int]:
        """Those to try, in order. A ghost gives no start."""
        first = int(self.random.integers(2 if self.variant == 1 else 1000)) if self.variant else 0
        ways = [first, first ^ 1, *range(first // 2 * 2 + 2, first // 2 * 2 + WAYS)]
        return ways if scene < self.scenes.states else [way for way in ways if way % 2 == 0]

    def _trace_round(self, states: Ints) -> Generator[int, None, Traced]:
        ways, corners, pieces = [], [], []
        for state in states.tolist():
            found = []
            for number, way in enumerate(self.ways(state)):
                stage, point = self.begin(state, self.traced[-1], way)
                ghost = state >= self.scenes.states
                if curve := (yield from self.draw(stage, point, 0.0 if ghost else CERTAIN)):
                    if ghost:  # its one tread ends in a tie of all that the real type plays
                        curve.corners[-1, :RISER] = 2 * CERTAIN, CERTAIN, 0
                    folds = curve.folds
                    found.append((way, curve.without_loops(10 * self.grain) if folds else curve))
                    if not folds or len(curve.corners) <= FEW_CORNERS:
                        break
                if found and number % 2:
                    break
            if not found:
                raise GaveUp
            way, curve = min(found, key=lambda each: len(each[1].corners))
            ways.append(way)
            corners.append(mirrored(curve.corners) if way % 2 else curve.corners)
            pieces.append(curve.pieces)
        return Traced(states, np.array(ways), *_joined(corners), *_joined(pieces))

    def begin(self, scene: int, later: Traced | None, way: int) -> tuple[Stage, Point]:
        """One scene's round, and the start of its path."""
        _, _, targets, stages = self.scenes[scene]
        stage = stages[way % 2]
        payoffs = stage.payoffs.clip(-self._most, self._most)
        if way > 1:
            random = np.random.default_rng([way, len(later.corners) if later else 0, scene])
            real = 1 + (scene < self.scenes.states)
            payoffs[:, :, :real] += (
                random.uniform(-1, 1, payoffs.shape)[:, :, :real] * self.problem.tie
            )
        if later is None:
            stage, starts = stage.last()._replace(payoffs=payoffs), targets[:0]
        else:
            stage = stage._replace(
                payoffs=payoffs, corners=later.mirror if way % 2 else later.corners
            )
            starts = later.first_corner[later.states.searchsorted(targets)]
        return stage, begin(stage, starts)

    def draw(
        self, stage: Stage, point: Point, goal: float
    ) -> Generator[int, None, Staircase | None]:
        """Pivot up to the log-odds `goal`, unless the path is lost or too long."""
        curve, status = Staircase.empty(), tracing.RUNNING
        most = FEW_PIVOTS + PIVOTS_A_CORNER * len(stage.payoffs) * len(stage.corners)
        while status == tracing.RUNNING and (began := int(point.pivots[0])) < most:
            if goal < CERTAIN:
                curve.counts[:] = 0  # only its end is wanted
            curve.make_room((pivots := min(PIVOTS // stage.cost + 1, 100 + began // 2)) + 1)
            if curve.corners.nbytes + curve.pieces.nbytes > self.room:
                return None
            status = tracing.trace(stage, point, curve, pivots, goal)
            yield (int(point.pivots[0]) - began) * stage.cost + CALL_WORK
        curve.make_room(0)
        return curve if status == tracing.ARRIVED else None


def _joined(parts: list[Floats]) -> tuple[Ints, Floats]:
    return np.cumsum([0, *map(len, parts)]), np.concatenate(parts) if len(parts) > 1 else parts[0]
