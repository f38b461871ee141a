"""`python -m benchmarks.gambit FOLDER` solves every .efg and .nfg file there, and checks it.

Gains are measured on each file's own tree, as shares of its range of payoffs. The exit status is 1
if one is above 1e-6. A refusal is listed with its cause.
"""

import sys
import warnings
from collections import Counter
from pathlib import Path

import tisp
from benchmarks.measure import header, row
from benchmarks.own_tree import measure, read_tree

ACCURACY = 1e-6


def check(paths: list[Path]) -> Counter[str]:
    """Print a row for each file, and count the results."""
    results = Counter[str]()
    header("file", "result", "method", "seconds", "first value", "gain", "at any set", "our ε")
    for path in paths:
        try:
            solution = tisp.solve(tisp.load_game(path))
        except tisp.GameError as error:
            row(path.name, "refused", str(error).removeprefix(f"{path}: "))
            results["refused"] += 1
            continue
        found = measure(read_tree(path.read_text("utf-8-sig")), solution.information_sets)
        errors = [abs(a - b) for a, b in zip(found.values, solution.values.values(), strict=True)]
        gains = max(found.gains), found.local, solution.certificate.epsilon
        shares = [gain / (found.span or 1) for gain in (*gains, *errors)]
        results[result := "solved" if max(shares) <= ACCURACY else "missed"] += 1
        row(
            path.name,
            result,
            solution.method,
            solution.seconds,
            f"{found.values[0]:.9g}",
            *shares[:3],
        )
    return results


if __name__ == "__main__":
    warnings.simplefilter("ignore", tisp.ConvergenceWarning)
    given = [Path(name) for name in sys.argv[1:]]
    files = [file for path in given for file in (sorted(path.glob("*.[en]fg")) or [path])]
    if not files:
        sys.exit(__doc__)
    counts = check(files)
    print(", ".join(f"{count} {result}" for result, count in counts.items()))
    sys.exit(counts["missed"] > 0)
