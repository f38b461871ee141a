"""Beer and quiche, played honestly: each type eats what it likes, and the receiver believes it."""

import tisp


def strategy(turn: tisp.Turn) -> str:
    if turn.player == "sender":
        return "beer" if turn.type == "strong" else "quiche"
    return "retreat" if turn.belief["strong"] > 0.5 else "fight"
