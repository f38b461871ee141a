"""An equilibrium in one row of a list."""

from tisp.model.public_tree import Branches, start_states
from tisp.reading.figures import Figures
from tisp.reading.wording import Wording
from tisp.strategy.profile import Histories


def outline(figures: Figures) -> list[str]:
    """The opening; and in a signalling game, the reply to each message on the path."""
    game, wording = figures.game, Wording(figures)
    start = Histories.begin(figures.solution._profile, start_states(game)[:1])
    policy, state = figures.policies(start), start.states[0]
    opening = "; ".join(
        f"{game.type_names[j][1]} → {wording.mix(game.actions[state][i], policy[:, j])}"
        for j, i in enumerate(game.owners.tolist())
        if wording.moving[state, i]
    )
    if not figures.solution.kind:
        return [opening]
    (sender,), branches = wording.informed, Branches.of(game)
    after, messages = (
        start.children(branches),
        branches.actions[branches.below(start.states)[1], sender],
    )
    replies = figures.policies(after)[:, game.types_of(1 - sender)]
    answers = "; ".join(
        f"{game.actions[state][sender][m]} → {wording.mix(game.actions[later][1 - sender], reply)}"
        for m, later, reply in zip(messages, after.states, replies, strict=True)
        if start.plays[0, sender, m] > 0
    )
    return [opening, answers]
