"""Random .efg trees with perfect recall and an order of moves, in which much goes unseen."""

import random
from itertools import count


def random_tree(seed, zero_sum=False, length=5):
    """A player's information set is the time and all that it has seen. Labels are often alike."""
    rng, numbers, sets = random.Random(seed), count(1), {}
    lines, sight = ['EFG 2 R "" { "A" "B" }'], rng.choice([0.2, 0.5, 0.9])

    def outcome(chance):
        first, second = rng.randint(-9, 9), rng.randint(-9, 9)
        paid = f'{next(numbers)} "" {{ {first} {-first if zero_sum else second} }}'
        return paid if rng.random() < chance else "0"

    def labels(size):
        return rng.choice([["x"] * size, [""] * size, rng.sample("abcd", size), "abc"[:size]])

    def grow(time, seen):
        if time >= length or rng.random() < 0.07 * time:
            return lines.append(f't "" {outcome(0.95)}')
        mover = rng.choice([time % 2] * 4 + [1 - time % 2, None, None] + [None] * 7 * (time == 0))
        if mover is None:
            weights = [rng.randint(1, 5), *(rng.randint(0, 5) for _ in range(rng.randint(1, 2)))]
            names = labels(len(weights))
            ways = (f'"{n}" {w}/{sum(weights)}' for n, w in zip(names, weights, strict=True))
            lines.append(f'c "" {next(numbers)} "" {{ {" ".join(ways)} }} {outcome(0.2)}')
            number = None
        else:
            fresh = 1000 - next(numbers), labels(rng.choice([1, 2, 2, 2, 3]))
            number, names = sets.setdefault((mover, time, seen[mover]), fresh)
            ways = " ".join(f'"{name}"' for name in names)
            lines.append(f'p "" {mover + 1} {number} "" {{ {ways} }} {outcome(0.2)}')
        for branch in range(len(names)):
            news = [
                (number, branch) if i == mover else (branch,) * (rng.random() < sight)
                for i in range(2)
            ]
            grow(time + 1 + (rng.random() < 0.1), (seen[0] + news[0], seen[1] + news[1]))
        return None

    grow(0, ((), ()))
    return "\n".join(lines)
