"""The course of play in words: who does what, what is believed after it, and with what chance."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tisp import words
from tisp.reading.course import follow
from tisp.reading.figures import Figures
from tisp.reading.scenes import Scene, scenes
from tisp.reading.turnings import Turning, Turnings
from tisp.reading.wording import Wording, span

MOST_SCENES = 10
MOST_LINES = 16  # about the moves of one scene


class Passage(NamedTuple):
    """A scene in words."""

    scene: Scene
    place: str  # its rounds and state
    chance: str  # empty if it is certain
    belief: str
    play: list[str]
    turnings: list[Turning]

    @property
    def heading(self) -> str:
        """All but the play and the turnings."""
        chance = f", with chance {self.chance}" * bool(self.chance)
        return f"{self.place}{chance}." + f" Belief: {self.belief}." * bool(self.belief)

    @property
    def sentences(self) -> Iterator[str]:
        """The play and the turnings."""
        if self.play:
            yield f"{'; '.join(self.play)}."
        for each in self.turnings[:MOST_LINES]:
            if each.chance:
                surprise = (
                    " For a type that this surprises, it is chosen, not derived." * each.chosen
                )
                yield f"After {each.move} (chance {each.chance}): {each.belief}.{surprise}"
            else:
                belief = each.belief + " (chosen, not derived)" * each.chosen
                parts = "; ".join(filter(None, [belief, *each.reply]))
                yield f"Off the path, after {each.move}: {parts}. {each.deterrence}".rstrip()
        if len(self.turnings) > MOST_LINES:
            yield f"“tisp show” has {len(self.turnings) - MOST_LINES:,} more moves."


class Story:
    """`name` may shorten the game's names."""

    def __init__(
        self, figures: Figures, most: int = MOST_SCENES, name: Callable[[str], str] = str
    ) -> None:
        self.figures, self.game, self.wording = figures, figures.game, Wording(figures, name)
        self.course = follow(figures)
        self.turnings = Turnings(self.wording, self.course)
        told, self._untold = scenes(figures, self.course, most)
        self._unmoved = False  # whether a belief off the path stays as it was, and is not told
        self.passages = list(map(self._passage, told))

    def remarks(self) -> list[str]:
        """Sentences about what the passages leave out."""
        course, untold = self.course, self._untold
        said = {
            "After other moves off the path, the belief stays as it was. That is chosen, not "
            "derived.": self._unmoved,
            f"{untold:,} less likely scene{'s are' if untold > 1 else ' is'} left out.": untold,
            f"The histories are many, so {course.lost:.0%} of play was not followed to its end.": (
                course.lost >= 0.005
            ),
            f"Play was followed for {len(course.levels):,} rounds.": course.unfinished,
            "Beliefs are an outsider's; “tisp show” has each type's own.": self.game.correlated,
        }
        return [sentence for sentence, true in said.items() if true]

    def _passage(self, scene: Scene) -> Passage:
        figures, wording, levels = self.figures, self.wording, self.course.levels
        beliefs = np.array([figures.beliefs(levels[r].histories)[n] for r, n in scene.members])
        policies = np.array([figures.policies(levels[r].histories)[n] for r, n in scene.members])
        reach, turnings = list(scene.reach.values()), self.turnings.of(scene)
        told = [each for each in turnings if not each.stays or each.reply or each.deterrence]
        self._unmoved |= len(told) < len(turnings)
        state = f", in {wording.name(self.game.states[scene.state])}" * (len(self.game.states) > 1)
        return Passage(
            scene,
            wording.rounds(list(scene.reach), len(levels)) + state,
            "" if min(reach) > 1 - words.LEAST_CHANCE else span(reach),
            "; ".join(wording.belief(i, beliefs) for i in wording.informed),
            wording.play(scene.state, beliefs, policies),
            told,
        )
