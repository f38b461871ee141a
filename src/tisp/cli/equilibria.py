"""`tisp equilibria`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from tisp import solving
from tisp.certificate import stating
from tisp.cli import arguments, files, terminal
from tisp.cli.outputs import Outputs
from tisp.errors import GameError
from tisp.simulators.game import SimulatedGame
from tisp.solution.record import Solution
from tisp.solving.listing import Equilibria

SHOWN = 20


def equilibria(
    game: arguments.GameName,
    horizon: arguments.Horizon = None,
    parameters: arguments.Parameters = None,
    refine: arguments.Refine = None,
    pure: arguments.Pure = False,
    symmetric: arguments.Symmetric = False,
    restarts: arguments.Restarts = None,
    prefer: Annotated[
        str | None, Option(metavar="PLAYER", help="List this player's best first.")
    ] = None,
    tolerance: arguments.Tolerance = None,
    time_limit: arguments.TimeLimit = None,
    seed: arguments.Seed = 0,
    every: Annotated[bool, Option("--all", help=f"Print more than the first {SHOWN}.")] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save them all, for --equilibrium N.")
    ] = None,
    json: arguments.Json = False,
) -> None:
    """List a game's equilibria."""
    wishes = arguments.given(
        refine=refine, pure=pure, symmetric=symmetric, restarts=restarts, prefer=prefer
    )
    with Outputs(out=out) as outputs:
        opened = files.open_game(game, horizon, parameters)
        if isinstance(opened, SimulatedGame):
            raise GameError(f"{game}: a list of equilibria needs the game's tables")
        outputs.spare_inputs()
        found = solving.equilibria(opened, tolerance, time_limit, seed, **wishes)
    if json:
        records = list(map(_record, found.equilibria))
        terminal.print_json(
            {"complete": found.complete, "equilibria": records, "notes": found.notes}
        )
    else:
        _print_list(opened.name, found, None if every else SHOWN)
    if out is not None:
        if not found.equilibria:
            raise GameError(f"--out: there is no equilibrium to write to {out}")
        replace(found.equilibria[0], others=found.equilibria[1:]).save(out)


def _record(solution: Solution) -> dict[str, Any]:
    game = solution.game
    starts = [state for state, chance in zip(game.states, game.start, strict=True) if chance]
    start = solution.start() if len(starts) == 1 else None
    return {
        "values": solution.values,
        "epsilon": solution.certificate.epsilon,
        "kind": solution.kind,
        "intuitive": solution.intuitive,
        "d1": solution.d1,
        "type_values": solution.type_values,
        "opening": start
        and {p.name: {kind: start.policy(p.name, kind) for kind in p.types} for p in game.players},
    }


def _print_list(name: str, found: Equilibria, most: int | None) -> None:
    from tisp.reading.figures import Figures
    from tisp.reading.outline import outline

    count = len(found.equilibria)
    whole = "The list is complete" if found.complete else "The list may not be complete"
    terminal.say(f"{name}: {count:,} equilibri{'um' if count == 1 else 'a'}. {whole}.", "bold")
    for note in found.notes:
        terminal.say(note)
    if not (shown := found.equilibria[:most]):
        return
    labelled, rows = shown[0].kind is not None, []
    for number, each in enumerate(shown, 1):
        passes = "D1" if each.d1 else "intuitive" if each.intuitive else "neither"
        figures = Figures(each)
        labels = [str(each.kind), passes] * labelled
        rows.append([str(number), *labels, *figures.player_values(), *outline(figures)])
    terminal.say()
    play = ["messages", "replies"] if labelled else ["opening"]
    terminal.table(["", *["kind", "passes"] * labelled, *shown[0].values, *play], rows)
    terminal.say()
    worst = max(shown, key=lambda each: each.certificate.epsilon_at_least).certificate
    more = f" `--all` prints the other {count - len(shown):,}." * (count > len(shown))
    terminal.say(f"At worst, {stating.stated_epsilon(worst)}.{more}")
