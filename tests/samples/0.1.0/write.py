"""What wrote this folder, run here on the code of release 0.1.0 (commit 2747b00).

Never run it on later code: the files are worth keeping only as that release left them.
"""

import json
import sys
from pathlib import Path

import tisp
from tisp.cli import main

sys.path.insert(0, str(Path.cwd().parents[1]))
from sample_simulators import Opaque

for name, settings in json.loads(Path("runs.json").read_text()).items():
    file = settings.pop("game")
    game = tisp.load_game(file) if Path(file).exists() else tisp.games.security(horizon=2)
    opaque = file == "simulator"
    folder = None if opaque or name == "lp" else name
    solution = tisp.solve(Opaque(game) if opaque else game, checkpoint=folder, **settings)
    solution.save(f"{name}.tisp")

for suffix in ("csv", "json"):
    tisp.export_strategies(tisp.load_solution("tree.tisp"), f"tree-strategies.{suffix}")
main(["reproduce", "known", "--quick", "--out", "reproduction"])
