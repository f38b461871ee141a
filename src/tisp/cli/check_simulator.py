"""`tisp check-simulator`."""

from typing import Annotated

from typer import Argument, Exit

from tisp.cli import arguments, factories, terminal
from tisp.simulators import conformance

FAULTY = 3


def check_simulator(
    factory: Annotated[
        str, Argument(metavar="MODULE:FACTORY", help="A function or class that makes it.")
    ],
    horizon: arguments.Horizon = None,
    parameters: arguments.Parameters = None,
) -> None:
    """Test that a simulator keeps to the protocol."""
    simulator = factories.open_simulator(factory, horizon, parameters)
    faults = conformance.check_simulator(simulator)
    for fault in faults or [f"{simulator.outline.name}: the samples showed no fault."]:
        terminal.say(fault)
    if faults:
        raise Exit(FAULTY)
