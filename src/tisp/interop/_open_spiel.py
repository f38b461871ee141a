"""A game and a profile in OpenSpiel's terms.

Chance deals the first player's type, then the second's. Each round is then three moves: chance
picks the state, the first player acts, and the second acts without seeing that action. Moves with a
single choice are kept, so a state is no more than its list of moves.
"""

import json
from functools import lru_cache
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.policy import Policy

from tisp.errors import GameError
from tisp.model.game import Game
from tisp.model.transitions import END, END_NAME
from tisp.strategy.profile import Histories, Moves, Profile

DEAL = 2  # moves before the first round
REMEMBERED = 2**16  # public histories whose policies are kept


class _Rules:
    """The game, with one number for each name of an action. Copies of a state share it."""

    def __init__(self, game: Game) -> None:
        self.game, self.end = game, len(game.states)  # chance's move that ends the game early
        self.actions = game.all_actions
        self.numbers = [{name: n for n, name in enumerate(names)} for names in self.actions]

    def legal(self, state: int, player: int) -> list[int]:
        """In the order of the state's own list."""
        return [self.numbers[player][name] for name in self.game.actions[state][player]]

    def places(self, state: int, *actions: int) -> list[int]:
        """Where both players' actions stand in the state's own lists."""
        return [self.legal(state, player).index(action) for player, action in enumerate(actions)]

    def name(self, at: int, move: int) -> str:
        """The name of a move, from the number of moves before it."""
        if at < DEAL:
            return self.game.players[at].types[move]
        if turn := (at - DEAL) % 3:
            return self.actions[turn - 1][move]
        return END_NAME if move == self.end else self.game.states[move]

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
            max_chance_outcomes=max(*game.type_counts, self.rules.end + 1),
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
    def public(self) -> tuple[int, ...]:
        """The moves that both players have seen: all but the deal and an unanswered action."""
        return self.moves[DEAL : -1 if (len(self.moves) - DEAL) % 3 == 2 else None]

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
            chances = dict(enumerate(game.players[len(self.moves)].prior))
        elif len(self.moves) == DEAL:
            chances = dict(enumerate(game.start.tolist()))
        else:
            chances = game.outcomes(self.moves[-3], *rules.places(*self.moves[-3:]))
        return sorted((rules.end if n == END else n, p) for n, p in chances.items() if p > 0)

    def _legal_actions(self, player: int) -> list[int]:
        return sorted(self.rules.legal(self.public[-1], player))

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
            state, *actions = self.moves[DEAL + 3 * round :][:3]
            cell = (state, *self.moves[:DEAL], *self.rules.places(state, *actions))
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
            "type": (max(game.type_counts),),
            "round": (game.horizon + 1,),
            "states": (rounds, rules.end + 1),
            "actions": (rounds, 2, width),
        }
        ends = np.cumsum([np.prod(shape) for shape in shapes.values()])
        self.tensor = np.zeros(ends[-1], np.float32)
        parts = zip(shapes.items(), np.split(self.tensor, ends[:-1]), strict=True)
        self.dict = {name: part.reshape(shape) for (name, shape), part in parts}

    def _seen(self, state: SpielState, player: int) -> list[tuple[int, int]]:
        """Each move in view after its place among all moves. The first player knows its own."""
        moves = list(enumerate(state.public if player else state.moves[DEAL:], DEAL))
        return moves if self.recall else moves[-3:]

    def set_from(self, state: SpielState, player: int) -> None:
        self.tensor[:] = 0
        self.dict["player"][player] = self.dict["round"][len(state.public) // 3] = 1
        self.dict["type"][list(state.moves[player : player + 1])] = 1
        for at, move in self._seen(state, player):
            round, turn = divmod(at - DEAL, 3)
            row = round if self.recall else 0
            (self.dict["actions"][row, turn - 1] if turn else self.dict["states"][row])[move] = 1

    def string_from(self, state: SpielState, player: int) -> str:
        seen = [*list(enumerate(state.moves))[player : player + 1], *self._seen(state, player)]
        names = [self.rules.name(at, move) for at, move in seen]
        own = self.rules.game.players[player].name
        return json.dumps([own, len(state.public) // 3 + 1, *names], ensure_ascii=False)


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
        public, j = state.public, self._profile.game.types_of(player).start + state.moves[player]
        for length in range(1, len(public) + 1, 3):  # in order, so that recursion stays shallow
            histories = self._history(public[:length])
        legal = state.rules.legal(public[-1], player)
        return dict(sorted(zip(legal, histories.policy[0, j].tolist(), strict=False)))

    def _extend(self, public: tuple[int, ...]) -> Histories:
        state = np.array(public[-1:])
        if len(public) == 1:
            return Histories.begin(self._profile, state)
        actions = np.array([self.game.rules.places(*public[-4:-1])])
        return self._history(public[:-3]).extend(Moves(np.array([0]), actions, state))
