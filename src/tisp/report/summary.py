"""A solution's certificate and values in plain words, for the page and for notebooks."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from tisp import words
from tisp.certificate import stating
from tisp.model.turns import told
from tisp.reading.figures import Figures
from tisp.report.style import colour, short, who
from tisp.solution.record import Solution
from tisp.solvers.wishes import D1, INTUITIVE, NONE, described

MAX_LISTED = 20  # notes, and other equilibria
MAX_NOTE = 400


@cache
def templates() -> Environment:
    """The files in `assets`. Every value put into one is escaped."""
    return Environment(
        loader=PackageLoader("tisp.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def notebook_html(solution: Solution) -> str:
    """The summary alone, with no script and no style sheet."""
    return templates().get_template("notebook.html").render(summary(Figures(solution)))


def summary(figures: Figures) -> dict[str, Any]:
    """What `summary.html` shows. It serves a game without tables too."""
    solution, game, certificate = figures.solution, figures.game, figures.solution.certificate
    rounds = words.rounds(game.horizon)
    discount = f", discount {game.discount:g}" * (game.discount < 1)
    return {
        "title": short(game.name, 120),
        "subtitle": f"{rounds}{discount}; solved by {short(solution.method)} "
        f"in {solution.seconds:.2f} s",
        "converged": solution.converged and not certificate.estimated,
        "exact": _certain(solution),
        "epsilon": stating.stated_epsilon(certificate)
        + " in the estimated model" * certificate.estimated,
        "verdict": _verdict(solution),
        "sentences": _sentences(figures),
        "notes": [short(note, MAX_NOTE) for note in solution.notes[:MAX_LISTED]],
        "types": [
            {
                "name": who(each.player, each.type),
                "colour": colour(j),
                "prior": words.chance(figures.prior[j], ".3g"),
                "value": figures.type_value(j),
                "gain": stating.gain(certificate, each.gain, 2),
            }
            for j, each in enumerate(certificate.gains)
        ],
        "players": [short(name) for name in solution.values],
        "equilibria": [
            [
                *(solution.game.amount(name, value) for name, value in each.values.items()),
                stating.epsilon_cell(each.certificate),
            ]
            for each in (solution, *solution.others[:MAX_LISTED])
        ],
    }


def _certain(solution: Solution) -> bool:
    return solution.certificate.exact and not solution.certificate.estimated


def _verdict(solution: Solution) -> str:
    if solution.certificate.exploits or solution.certificate.estimated:
        return "Not certified: the game is known only from samples"
    if not solution.certificate.nodes:
        return "Only the game's value is certified"
    if not (solution.certificate.exact or solution.certificate.ceilings):
        return "Not certified: the histories are too many to visit"
    return "Certified: the tolerance is met" if solution.converged else "The tolerance was missed"


def _sentences(figures: Figures) -> list[str]:
    solution = figures.solution
    certificate, worst = solution.certificate, solution.certificate.worst
    nodes = f"{certificate.nodes:,} node{'s' * (certificate.nodes != 1)}"
    if certificate.exploits or certificate.estimated or not certificate.nodes:
        found = f"{stating.epsilon(certificate)}."
    elif certificate.exact:
        found = (
            f"Whatever has happened so far, no type of either player can gain more than "
            f"{stating.gain(certificate)} by changing its strategy. That was checked at every "
            f"history, on the equilibrium path and off it ({nodes})."
        )
    elif certificate.ceilings:
        found = (
            f"Whatever has happened so far, no type of either player can gain more than "
            f"{words.at_most(max(certificate.ceilings))} by changing its strategy. That is a "
            f"proven bound ({nodes}). ε itself is at least {stating.gain(certificate)}."
        )
    else:
        found = (
            f"ε, the most that any type can gain by changing its strategy, is not known. A sample "
            f"of {nodes} proves only that it is at least {stating.gain(certificate)}."
        )
    sentences = [found]
    if worst.gain > 0 and worst.history:
        allowed = solution.tolerance[worst.player]
        span = solution.game.payoff_range[solution.game.player_index(worst.player)]
        place = told(solution.game, worst.history, short)
        sentences.append(
            f"The largest gain found is for {who(worst.player, worst.type)}, {place}. That "
            f"player's ordinary payoffs span {span:.3g} in a round, and its tolerance is "
            f"{allowed:.3g}."
        )
    values = " and ".join(
        f"{short(name)} {'expects ' * (i == 0)}{value}"
        for i, (name, value) in enumerate(
            zip(solution.values, figures.player_values(), strict=True)
        )
    )
    source = "Over the whole game" if _certain(solution) else "By the solver's own estimate"
    sentences.append(f"{source}, {values}.")
    if solution.value_bounds:
        first = solution.game.players[0].name
        low, high = words.interval(*solution.value_bounds)
        proven = f"be {low}" if low == high else f"lie between {low} and {high}"
        sentences[-1] += (
            f" The game is zero-sum, and its value to {short(first)} is proven to {proven}."
        )
    if solution.kind:
        test = D1 if solution.d1 else INTUITIVE if solution.intuitive else NONE
        sentences.append(described(solution.kind, test))
    return sentences
