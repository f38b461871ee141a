"""A game and a profile in OpenSpiel's terms.

Chance deals the first player's type, then the second's. Each round is then three moves: chance
picks the state, the first player acts, and the second acts without seeing that action. Moves with a
single choice are kept, so a state is no more than its list of moves. Where types change, the move
that picks a state picks both types with it.
"""

import json
import math
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.policy import Policy

from tisp.errors import GameError
from tisp.model.game import Game
from tisp.model.transitions import END, END_NAME
from tisp.strategy.profile import UNSEEN, Histories, Moves, Profile

DEAL = 2  # moves before the first round
REMEMBERED = 2**16  # public histories whose policies are kept


class _Rules:
    """The game, with one number for each name of an action. Copies of a state share it."""

    def __init__(self, game: Game) -> None:
        self.game, self.end = game, len(game.states)  # chance's move that ends the game early
        self.actions, self.changing = game.all_actions, "becomes" in game.wider_keys
        self.draws = (*(game.type_counts if self.changing else (1, 1)), self.end + 1)
        self.numbers = [{name: n for n, name in enumerate(names)} for names in self.actions]

    def legal(self, state: int, player: int) -> list[int]:
        """In the order of the state's own list."""
        return [self.numbers[player][name] for name in self.game.actions[state][player]]

    def pack(self, state: int, *types: int) -> int:
        """Chance's move to a state and two types."""
        if state == END:
            return self.end
        return int(np.ravel_multi_index((*types, state), self.draws)) if self.changing else state

    def unpack(self, move: int) -> tuple[int, int, int]:
        """The state, and both types if they can change."""
        pair, state = divmod(move, self.end + 1)
        return state, *divmod(pair, self.draws[1])

    def places(self, state: int, *actions: int) -> list[int]:
        """Where both players' actions stand in the state's own lists."""
        return [self.legal(state, player).index(action) for player, action in enumerate(actions)]

    def name(self, at: int, move: int) -> str:
        """The name of a move, from the number of moves before it."""
        if at < DEAL:
            return self.game.players[at].types[move]
        if turn := (at - DEAL) % 3:
            return self.actions[turn - 1][move]
        if move == self.end:
            return END_NAME
        state, *types = self.unpack(move)
        names = [each.types[t] for each, t in zip(self.game.players, types, strict=True)]
        return ", ".join([self.game.states[state], *names * self.changing])

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Rules":
        return self


class SpielGame(pyspiel.Game):
    """A `tisp.Game` for OpenSpiel's algorithms."""

    def __init__(self, game: Game) -> None:
        self.rules, kinds = _Rules(game), pyspiel.GameType
        kind = kinds(
            short_name="tisp",
            long_name=game.name,
            dynamics=kinds.Dynamics.SEQUENTIAL,
            chance_mode=kinds.ChanceMode.EXPLICIT_STOCHASTIC,
            information=kinds.Information.IMPERFECT_INFORMATION,
            utility=kinds.Utility.ZERO_SUM if game.zero_sum else kinds.Utility.GENERAL_SUM,
            reward_model=kinds.RewardModel.TERMINAL,
            max_num_players=2,
            min_num_players=2,
            provides_information_state_string=True,
            provides_information_state_tensor=True,
            provides_observation_string=True,
            provides_observation_tensor=True,
        )
        slack = (
            1e-12 * game.duration * float(abs(game.payoff_span).max())
        )  # for the totals' rounding
        info = pyspiel.GameInfo(
            num_distinct_actions=max(map(len, self.rules.actions)),
            max_chance_outcomes=max(*game.type_counts, math.prod(self.rules.draws)),
            num_players=2,
            min_utility=game.duration * float(game.payoff_span.min()) - slack,
            max_utility=game.duration * float(game.payoff_span.max()) + slack,
            utility_sum=0.0 if game.zero_sum else None,
            max_game_length=2 * game.last_round("OpenSpiel"),
        )
        super().__init__(kind, info, {})

    def __reduce__(self) -> tuple[Any, ...]:
        """OpenSpiel's own way goes through a registered name, which this game lacks."""
        return SpielGame, (self.rules.game,)

    def new_initial_state(self) -> "SpielState":
        return SpielState(self)

    def max_chance_nodes_in_history(self) -> int:
        return DEAL + self.rules.game.horizon

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> "_Observer":
        if params:
            raise GameError(f"an observer of this game takes no parameters, got {params!r}")
        return _Observer(
            self.rules, iig_obs_type or pyspiel.IIGObservationType(perfect_recall=False)
        )


class SpielState(pyspiel.State):
    """The moves so far."""

    def __init__(self, game: SpielGame) -> None:
        super().__init__(game)
        self.rules = game.rules
        self.moves: tuple[int, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return _replayed, (self.get_game(), self.moves)

    def __copy__(self) -> "SpielState":
        return self.clone()

    def __deepcopy__(self, memo: dict[int, Any]) -> "SpielState":
        return self.clone()

    @property
    def rounds(self) -> tuple[int, ...]:
        """Each round's state and actions, but for an action that is not yet answered."""
        moves = list(self.moves[DEAL : -1 if (len(self.moves) - DEAL) % 3 == 2 else None])
        moves[::3] = [self.rules.unpack(move)[0] for move in moves[::3]]
        return tuple(moves)

    def types(self, round: int = -1) -> tuple[int, ...]:
        """Those of a round that has begun, or of the latest."""
        draws = [move for move in self.moves[DEAL::3] if move != self.rules.end]
        if self.rules.changing and draws:
            return self.rules.unpack(draws[round])[1:]
        return self.moves[:DEAL]

    def is_terminal(self) -> bool:
        played = len(self.moves) - DEAL
        ended = played > 0 and played % 3 == 1 and self.moves[-1] == self.rules.end
        return ended or played == 3 * self.rules.game.horizon

    def current_player(self) -> int:
        if self.is_terminal():
            return int(pyspiel.PlayerId.TERMINAL)
        turn = max(len(self.moves) - DEAL, 0) % 3
        return turn - 1 if turn else int(pyspiel.PlayerId.CHANCE)

    def chance_outcomes(self) -> list[tuple[int, float]]:
        rules, game = self.rules, self.rules.game
        if len(self.moves) < DEAL:
            prior = game.players[len(self.moves)].prior
            if self.moves and game.joint_prior is not None:
                prior = (game.joint_prior[self.moves[0]] / game.prior[self.moves[0]]).tolist()
            return [(kind, chance) for kind, chance in enumerate(prior) if chance > 0]
        types = self.types()
        if len(self.moves) == DEAL:
            sequels = {(s, types[0], types[1]): p for s, p in enumerate(game.start.tolist())}
        else:
            sequels = game.sequels(self.rounds[-3], types, rules.places(*self.rounds[-3:]))
        return sorted((rules.pack(*sequel), p) for sequel, p in sequels.items() if p > 0)

    def _legal_actions(self, player: int) -> list[int]:
        game, state = self.rules.game, self.rounds[-1]
        options = game.options[state, game.types_of(player)][self.types()[player]]
        return sorted(compress(self.rules.legal(state, player), options))

    def _apply_action(self, action: int) -> None:
        if action not in self.legal_actions():
            raise GameError(f"the move {action} is not legal after {self}")
        self.moves += (int(action),)

    def _action_to_string(self, player: int, action: int) -> str:
        if player >= 0:
            names = self.rules.actions[player]
            return names[action] if action < len(names) else f"unused action {action}"
        return self.rules.name(min(len(self.moves), DEAL), action)

    def returns(self) -> list[float]:
        game, totals = self.rules.game, np.zeros(2)
        for round in range((len(self.moves) - DEAL) // 3 if self.is_terminal() else 0):
            state, *actions = self.rounds[3 * round :][:3]
            cell = (state, *self.types(round), *self.rules.places(state, *actions))
            totals += game.discount**round * game.payoffs[cell]
        return totals.tolist()

    def __str__(self) -> str:
        names = [self.rules.name(at, move) for at, move in enumerate(self.moves)]
        return json.dumps(names, ensure_ascii=False)


def _replayed(game: SpielGame, moves: tuple[int, ...]) -> SpielState:
    """Playing the moves again also restores the history that OpenSpiel keeps."""
    state = game.new_initial_state()
    for move in moves:
        state.apply_action(move)
    return state


class _Observer:
    """A player's view, as JSON and as one-hot rows. Without perfect recall, of the last round."""

    def __init__(self, rules: _Rules, kind: Any) -> None:
        if not kind.public_info or kind.private_info != pyspiel.PrivateInfoType.SINGLE_PLAYER:
            raise GameError("only a player's own view is offered: its type and the public moves")
        self.rules, self.recall, game = rules, kind.perfect_recall, rules.game
        rounds, width = game.horizon if self.recall else 1, max(map(len, rules.actions))
        shapes = {
            "player": (2,),
            "type": (rounds,) * rules.changing + (max(game.type_counts),),
            "round": (game.horizon + 1,),
            "states": (rounds, rules.end + 1),
            "actions": (rounds, 2, width),
        }
        ends = np.cumsum([np.prod(shape) for shape in shapes.values()])
        self.tensor = np.zeros(ends[-1], np.float32)
        parts = zip(shapes.items(), np.split(self.tensor, ends[:-1]), strict=True)
        self.dict = {name: part.reshape(shape) for (name, shape), part in parts}

    def _seen(self, state: SpielState, player: int) -> list[tuple[int, int | None]]:
        """Each round's state and actions, after their places. The first player knows its own."""
        moves = [*state.rounds, *state.moves[DEAL + len(state.rounds) :] * (player == 0)]
        seen: list[tuple[int, int | None]] = list(enumerate(moves))
        for at in range(2 - player, len(moves), 3):
            if self.rules.game.unseen[moves[at - at % 3], 1 - player]:
                seen[at] = at, None
        return seen if self.recall else seen[-3:]

    def _types(self, state: SpielState, player: int) -> list[int]:
        """The player's own: one for each round in view, if they can change."""
        if self.rules.changing and self.recall and state.rounds:
            begun = sum(each != self.rules.end for each in state.rounds[::3])
            return [state.types(round)[player] for round in range(begun)]
        return list(state.types()[player : player + 1])

    def set_from(self, state: SpielState, player: int) -> None:
        self.tensor[:] = 0
        self.dict["player"][player] = self.dict["round"][len(state.rounds) // 3] = 1
        for row, kind in zip(
            np.atleast_2d(self.dict["type"]), self._types(state, player), strict=False
        ):
            row[kind] = 1
        for at, move in self._seen(state, player):
            round, turn = divmod(at, 3)
            row = round if self.recall else 0
            if move is not None:
                (self.dict["actions"][row, turn - 1] if turn else self.dict["states"][row])[
                    move
                ] = 1

    def string_from(self, state: SpielState, player: int) -> str:
        game = self.rules.game
        lists = (*game.states, END_NAME), *self.rules.actions
        own, seen = game.players[player], self._seen(state, player)
        names = [own.types[kind] for kind in self._types(state, player)]
        names += [UNSEEN if move is None else lists[at % 3][move] for at, move in seen]
        return json.dumps([own.name, len(state.rounds) // 3 + 1, *names], ensure_ascii=False)


class SpielPolicy(Policy):
    """A profile, played one public history at a time."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(SpielGame(profile.game), [0, 1])
        self._profile, self._history = profile, lru_cache(REMEMBERED)(self._extend)

    def __reduce__(self) -> tuple[Any, ...]:
        return SpielPolicy, (self._profile,)

    def action_probabilities(self, state: SpielState, player_id: Any = None) -> dict[int, float]:
        player = state.current_player()
        if player < 0 or player_id not in (None, player):
            return {}
        public, j = state.rounds, self._profile.game.types_of(player).start + state.types()[player]
        for length in range(1, len(public) + 1, 3):  # in order, so that recursion stays shallow
            histories = self._history(public[:length])
        legal = state.rules.legal(public[-1], player)
        chances = zip(legal, histories.policy[0, j].tolist(), strict=False)
        return dict(sorted(compress(chances, self._profile.game.options[public[-1], j])))

    def _extend(self, public: tuple[int, ...]) -> Histories:
        state = np.array(public[-1:])
        if len(public) == 1:
            return Histories.begin(self._profile, state)
        actions = np.array([self.game.rules.places(*public[-4:-1])])
        return self._history(public[:-3]).extend(Moves(np.array([0]), actions, state))
