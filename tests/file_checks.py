"""What the tests of game files share."""

import random
from pathlib import Path

import numpy as np
import pytest

from tisp import GameError
from tisp.formats.load import load_game

EXAMPLES = Path(__file__).parent.parent / "examples"
AWKWARD = ['say "no"', "a, b", "café", "<b>", "[red]", "=1+1", " two  gaps ", "}", "50%41", "c:\\"]


def example(name):
    return (EXAMPLES / name).read_text(encoding="utf-8")


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def load(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_game(path)


def refusal(path, content):
    """The message for a bad file, which must begin with the file's name."""
    with pytest.raises(GameError) as caught:
        load(path, content)
    assert str(caught.value).startswith(f"{path}: ")
    return str(caught.value)


def assert_same_game(game, other):
    for field in ("horizon", "discount", "players", "states", "actions"):
        assert getattr(game, field) == getattr(other, field)
    assert game.wider_keys == other.wider_keys
    arrays = (
        [g.start, g.payoffs, g.options, g.unseen, g.joint_prior, *g.transitions, *(g.typed or ())]
        for g in (game, other)
    )
    for first, second in zip(*arrays, strict=True):
        np.testing.assert_array_equal(first, second)


def mutants(text, count, seed):
    """Damaged copies of a file: spans and lines cut, repeated, moved or replaced."""
    rng = random.Random(seed)
    scraps = [*'"{}[],;.=\\/#\n\t\0 -012%é', "1e999", "nan", "1/0", "9" * 30, '""', "\ufeff", "²"]
    for _ in range(count):
        parts = text.splitlines(keepends=True) if rng.random() < 0.3 else list(text)
        for _ in range(rng.randint(1, 3)):
            at, source = rng.randrange(len(parts) + 1), rng.randrange(len(parts) + 1)
            new = rng.choice([[], [rng.choice(scraps)], parts[source : source + rng.randint(1, 9)]])
            parts[at : at + rng.choice([0, 1, 1, 4])] = new
        data = "".join(parts).encode(rng.choice(["utf-8"] * 9 + ["utf-16"]))
        yield data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data
