"""What the tree engine needs for a game, estimated before anything is allocated."""

from dataclasses import dataclass

from tisp.model.game import Game
from tisp.model.public_tree import Branches, describe_size, start_states
from tisp.running.memory import available_memory

COMFORTABLE_NODES, COMFORTABLE_BYTES = 4_000_000, 5e9  # past these, `auto` prefers the grid
NODES_A_START = 50  # what Python adds to each search
SECONDS_A_NODE = 1e-4  # a quick solve: a few dozen sweeps


@dataclass(frozen=True)
class Size:
    """The merged public tree of a game."""

    nodes: float
    starts: int
    memory: float  # bytes, while one start state is solved and the others' policies are held

    @classmethod
    def of(cls, game: Game) -> "Size":
        """Count the nodes without building them."""
        branches = Branches.of(game)
        nodes = branches.size(start_states(game), game.horizon)
        largest = branches.largest(start_states(game), game.horizon) if nodes < 1e10 else nodes
        j, a = sum(game.type_counts), max(game.legal.shape[1:])
        working = j * a * (j + 7) + j * (j + 5) + 12  # `Nodes`, the best policy, and temporaries
        working += j * j * game.correlated
        memory = 8 * (largest * working + nodes * (2 * j * a + 4))
        return cls(nodes, len(start_states(game)), memory)

    @property
    def fits(self) -> bool:
        """Whether this machine has the memory."""
        return bool(self.memory <= available_memory())

    def comfortable(self, seconds: float) -> bool:
        """Whether it fits, and is likely to be solved in good time."""
        work = self.nodes + NODES_A_START * self.starts
        quick = work <= min(COMFORTABLE_NODES, max(1, seconds) / SECONDS_A_NODE)
        return quick and self.memory <= COMFORTABLE_BYTES and self.fits

    def __str__(self) -> str:
        memory = f" (about {self.memory / 1e9:,.1f} GB)" * (1e8 < self.memory < 1e12)
        return f"the public tree has {describe_size(self.nodes)}{memory}"
