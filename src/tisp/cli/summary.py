"""A solution as a person reads it in the terminal, and as a program reads it in JSON."""

from dataclasses import asdict
from typing import Any

from tisp import words
from tisp.certificate import stating
from tisp.certificate.record import Gain
from tisp.cli.terminal import say, table
from tisp.formats.gambit.branches import distinct
from tisp.model.game import Game
from tisp.model.transitions import END
from tisp.model.turns import IDLE, told
from tisp.reading.figures import Figures
from tisp.simulators.game import SimulatedGame, state_name
from tisp.solution.record import Solution
from tisp.strategy.position import Position

SHOWN_STARTS = 3
SHOWN_SETS = 12  # for each player


def print_summary(solution: Solution) -> None:
    """ε, where the worst gain lies, each type's value, and the opening strategies."""
    game, certificate = solution.game, solution.certificate
    rounds = words.rounds(game.horizon)
    say(f"{game.name}: {rounds}, solved by {solution.method} in {solution.seconds:.2f} s", "bold")
    for note in solution.notes:
        say(note)
    say()
    say(stating.epsilon(certificate), "bold")
    if (worst := certificate.worst).gain > 0 and worst.history:
        say(f"Largest gain: {words.who(worst.player, worst.type)}, {_place(game, worst)}")
    figures = Figures(solution)
    values = map("{} {}".format, solution.values, figures.player_values())
    sure = certificate.exact and not certificate.estimated
    say(f"Values{'' if sure else ' (estimated)'}: {', '.join(values)}")
    if solution.value_bounds:
        low, high = words.interval(*solution.value_bounds)
        say(f"The game's value to {game.players[0].name} is proven to lie in [{low}, {high}]")
    if game.information_sets and not game.plain:
        _print_information_sets(figures)
    else:
        _print_openings(figures)
    if solution.others:
        _print_equilibria(solution)


def _place(game: Game, gain: Gain) -> str:
    """Where a gain lies: at an information set of a Gambit file, or else after a history."""
    for each in () if game.plain else game.information_sets:
        owner = game.players[each.player]
        there = each.state != END and game.states[each.state] == gain.history[-1]
        if there and (owner.name, owner.types[each.type]) == (gain.player, gain.type):
            return f"at information set {each.number}"
    return told(game, gain.history)


def _print_openings(figures: Figures) -> None:
    solution, game = figures.solution, figures.game
    if not isinstance(game, SimulatedGame):
        starts = [name for name, chance in zip(game.states, game.start, strict=True) if chance > 0]
    elif game.restricted and game.sampler is None:
        return say("To see its strategies, name the game's --simulator.")
    else:
        starts = [state_name(features) for features in game.survey.starts]
    shown = starts if len(starts) <= SHOWN_STARTS else starts[:1]
    positions = [solution.start(state) for state in shown]
    titles = [f"opening strategy in {state}" for state in shown]
    say()
    table(
        ["type", "prior", "value", *(titles if len(starts) > 1 else ["opening strategy"])],
        (
            [
                words.who(*names),
                words.chance(figures.prior[j], ".3g"),
                figures.type_value(j),
                *(strategy_words(figures, position, *names) for position in positions),
            ]
            for j, names in enumerate(game.type_names)
        ),
    )
    if len(shown) < len(starts):
        say(f"`tisp show` has the other {len(starts) - 1:,} start states.")
    return None


def _print_information_sets(figures: Figures) -> None:
    """The strategies in the terms of the Gambit file, from the first sets of each player."""
    game, tables, rows = figures.game, figures.solution.information_sets or [], []
    for i, player in enumerate(game.players):
        for each in [each for each in game.information_sets if each.player == i][:SHOWN_SETS]:
            played = map(figures.played, tables[i][str(each.number)])
            chances = zip(distinct(each.actions, "action"), played, strict=True)
            place = "behind a chance of 0"
            if each.state != END:
                known = player.types[each.type], game.states[each.state]
                place = "; ".join(known[known[0] == player.name :])
            rows.append(
                [player.name, str(each.number), each.label or place, words.chances(dict(chances))]
            )
    say()
    table(["player", "set", "where", "strategy"], rows)
    if others := len(game.information_sets) - len(rows):
        say(f"`--json` has the other {others:,} information set{'s' * (others > 1)}.")


def strategy_words(figures: Figures, position: Position, player: str, kind: str) -> str:
    """What a type does at a position. Nothing, if it is not its turn or the game is over."""
    policy = {} if position.finished else figures.policy(position, player, kind)
    return "" if tuple(policy) == IDLE else words.chances(policy)


def _print_equilibria(solution: Solution) -> None:
    say()
    table(
        ["equilibrium", *solution.values, "ε"],
        (
            [
                f"{number}{' (kept)' * (number == 1)}",
                *(solution.game.amount(name, value) for name, value in each.values.items()),
                stating.epsilon_cell(each.certificate),
            ]
            for number, each in enumerate([solution, *solution.others], 1)
        ),
    )


def summary_record(solution: Solution) -> dict[str, Any]:
    """What `--json` prints."""
    certificate = solution.certificate
    return {
        "game": solution.game.name,
        "method": solution.method,
        "epsilon": certificate.epsilon,
        "epsilon_at_least": certificate.epsilon_at_least,
        "epsilon_at_most": certificate.epsilon_at_most,
        "exact": certificate.exact,
        "estimated": certificate.estimated,
        "exploits": [asdict(exploit) for exploit in certificate.exploits],
        "converged": solution.converged,
        "seconds": solution.seconds,
        "values": solution.values,
        "value_bounds": solution.value_bounds,
        "type_values": solution.type_values,
        "exploitability": certificate.exploitability,
        "worst": asdict(certificate.worst),
        "kind": solution.kind,
        "intuitive": solution.intuitive,
        "d1": solution.d1,
        "notes": solution.notes,
        **({"information_sets": sets} if (sets := solution.information_sets) else {}),
        "others": [summary_record(other) for other in solution.others],
    }


def position_record(solution: Solution, position: Position) -> dict[str, Any]:
    """The beliefs and strategies at a position."""
    players = solution.game.players
    return {
        "round": position.round,
        "state": position.state,
        "history": position.history,
        "beliefs": {player.name: position.belief(player.name) for player in players},
        "policies": {
            player.name: {kind: position.policy(player.name, kind) for kind in player.types}
            for player in ([] if position.finished else players)
        },
    }
