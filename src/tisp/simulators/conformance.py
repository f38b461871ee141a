"""Whether a simulator keeps to the protocol. `Sampler` checks each answer; this compares them."""

import numpy as np

from tisp.errors import SimulatorError
from tisp.model import Floats, Ints
from tisp.simulators.protocol import Simulator
from tisp.simulators.sampler import Sampler

DRAWS = 400  # on each side of a comparison of two distributions
SUSPECTS = 6  # moves that are tried that often
FALSE_ALARM = 1e-9  # the chance that one comparison blames a sound simulator
UNCOVERED = 0.1  # the share of a round's play that may lie outside what `sub_reset` offers
WALKED = 20  # rounds in which that is checked


def check_simulator(simulator: Simulator) -> list[str]:
    """What is wrong with a simulator, a sentence for each fault; empty if samples show none."""
    sampler, faults = Sampler(simulator), []
    for check in (_legal_moves, _repeatable, _resets, _hidden_types, _coverage):
        try:
            check(sampler, np.random.default_rng(0))
        except SimulatorError as error:
            faults.append(str(error))
    by_cause = {
        fault.partition(") ")[2].partition(" for state")[0]: fault for fault in faults[::-1]
    }
    return list(by_cause.values())[::-1]


def _legal_moves(sampler: Sampler, random: np.random.Generator) -> None:
    states = sampler.pilot(random)
    order = random.permutation(len(states))
    for call, masks in (("legal", sampler.options), ("unseen", sampler.unseen)):
        if not np.array_equal(masks(states)[order], masks(states[order])):
            raise SimulatorError(f"{call}(states) gave the same state different masks")
    try:
        sampler.probe(states, random)
    except SimulatorError as error:
        if error.__cause__ is not None:  # it raised, so find a single move that makes it
            _blame_move(sampler, states[order[:32]], random)
        raise


def _blame_move(sampler: Sampler, states: Floats, random: np.random.Generator) -> None:
    for n, *cell in np.argwhere(sampler.open_cells(states)):
        actions, types = np.reshape(cell, (2, 2))
        try:
            sampler.step(states[n, None], types[None], actions[None], random)
        except SimulatorError as error:
            move = f"for state {states[n].tolist()} and {_named(sampler, actions)}"
            raise SimulatorError(f"{error} {move}, which legal(states) allows") from error


def _repeatable(sampler: Sampler, random: np.random.Generator) -> None:
    advice = "gave two answers to one question: keep no state, and draw all chance from `random`"
    for round in sampler.some_rounds():
        answers = [sampler.sub_reset(round, sampler.outline.prior, 32, _luck()) for _ in range(2)]
        if not all(map(np.array_equal, *answers)):
            raise SimulatorError(f"sub_reset(round={round}) {advice}")
    states = sampler.pilot(random)
    types = sampler.outline.draw_types(sampler.outline.prior, len(states), random)
    actions = sampler.any_actions(states, types, random)
    steps = [sampler.move(states, types, actions, _luck()) for _ in range(2)]
    if not all(map(np.array_equal, *steps)):
        raise SimulatorError(f"step(states, types, actions) {advice}")


def _resets(sampler: Sampler, random: np.random.Generator) -> None:
    for round in sampler.some_rounds():
        call, usual = f"sub_reset(round={round})", None
        for pair in [np.zeros(2, np.int64), *_other_types(sampler)]:
            first, second = (np.eye(n)[t] for n, t in zip(sampler.types, pair, strict=True))
            states, types = sampler.sub_reset(round, (first, second), DRAWS, _luck())
            if (types != pair).any():
                raise SimulatorError(f"{call} returned a type to which `belief` gives no chance")
            usual = states if usual is None else usual
            if (column := _telling(usual, states)) is not None:
                what = f"the feature {sampler.outline.features[column]!r}"
                raise SimulatorError(f"{call} {_leak(sampler, 0 * pair, pair, what)}")


def _hidden_types(sampler: Sampler, random: np.random.Generator) -> None:
    """With the same luck, types should change no sequel. Where they do, compare distributions."""

    def sequels(states: Floats, pair: Ints, actions: Ints) -> Floats:
        after, _, ended = sampler.step(states, np.tile(pair, (len(states), 1)), actions, _luck())
        return np.column_stack([ended, np.where(ended[:, None], states, after)])

    if sampler.outline.next_by_type:
        return
    pilot = np.tile(sampler.pilot(random), (4, 1))
    cells = sampler.open_cells(pilot)
    names = ["the game's end", *(f"the feature {name!r}" for name in sampler.outline.features)]
    for usual, pair in _neighbours(sampler):
        shared = cells[..., usual[0], usual[1]] & cells[..., pair[0], pair[1]]
        states, shared = pilot[shared.any(axis=(1, 2))], shared[shared.any(axis=(1, 2))]
        if len(states) == 0:
            continue
        drawn = (shared * (1 + random.random(shared.shape))).reshape(len(states), -1).argmax(axis=1)
        actions = np.stack(np.unravel_index(drawn, shared.shape[1:]), axis=1)
        differ = (sequels(states, usual, actions) != sequels(states, pair, actions)).any(axis=1)
        for n in random.permutation(np.flatnonzero(differ))[:SUSPECTS]:
            same = [n] * DRAWS
            both = (sequels(states[same], types, actions[same]) for types in (usual, pair))
            if (column := _telling(*both)) is not None:
                move = f"for state {states[n].tolist()} and {_named(sampler, actions[n])}"
                leak = _leak(sampler, usual, pair, names[column])
                advice = "if that is meant, give the outline next_by_type=True"
                raise SimulatorError(f"step(states, types, actions) {leak}, {move}; {advice}")


def _coverage(sampler: Sampler, random: np.random.Generator) -> None:
    """Networks learn nothing of states that `sub_reset` never offers."""
    states, outline = sampler.states(0, DRAWS // 4, random), sampler.outline
    for round in range(1, min(outline.horizon, WALKED)):
        types = outline.draw_types(outline.prior, len(states), random)
        actions = sampler.any_actions(states, types, random)
        after, _, ended = sampler.step(states, types, actions, random)
        if len(states := after[~ended]) < DRAWS // 16:
            return
        offered = sampler.states(round, 4 * DRAWS, random)
        low, high = offered.min(axis=0), offered.max(axis=0)
        slack = 0.05 * (high - low) + 1e-9 * abs(high)
        outside = ((states < low - slack) | (states > high + slack)).mean(axis=0)
        if outside[f := outside.argmax()] > UNCOVERED:
            raise SimulatorError(
                f"sub_reset(round={round}) keeps the feature {outline.features[f]!r} from "
                f"{low[f]:.3g} to {high[f]:.3g}, but by then play takes it from "
                f"{states[:, f].min():.3g} to {states[:, f].max():.3g}"
            )


def _telling(one: Floats, other: Floats) -> int | None:
    """A column whose distribution differs between two samples, by Kolmogorov and Smirnov's test."""
    if np.array_equal(one, other):
        return None
    from scipy.stats import ks_2samp

    chances = ks_2samp(one, other, method="asymp").pvalue
    return int(chances.argmin()) if chances.min() < FALSE_ALARM else None


def _other_types(sampler: Sampler) -> list[Ints]:
    """Each pair of types in which just one player is not of its first type."""
    return [t * np.eye(2, dtype=np.int64)[i] for i in (0, 1) for t in range(1, sampler.types[i])]


def _neighbours(sampler: Sampler) -> list[tuple[Ints, Ints]]:
    """Pairs of types to compare. A type may share an action with the one before, or the first."""
    pairs = [(0 * pair, pair) for pair in _other_types(sampler)]
    before = [(pair - (pair > 0), pair) for _, pair in pairs if pair.max() > 1]
    return pairs + before * sampler.by_type


def _leak(sampler: Sampler, usual: Ints, pair: Ints, what: str) -> str:
    player = sampler.outline.players[int(pair.argmax())]
    told = f"{player.types[pair.max()]!r} from {player.types[usual.max()]!r}"
    return f"leaks the type of {player.name!r}: {what} tells {told}"


def _named(sampler: Sampler, actions: Ints) -> str:
    lists = sampler.outline.action_names
    return f"the actions {lists[0][actions[0]]!r} and {lists[1][actions[1]]!r}"


def _luck() -> np.random.Generator:
    return np.random.default_rng(1)
