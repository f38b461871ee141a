"""Games with no last round. `engine` runs the searches that suit a game, and `best` judges them.

Without types, `markov` finds a Markov perfect equilibrium. With types, `loops` ties the graph
engine's long finite equilibria into automata, and `stairs` does so for thinned staircases.
`threats` seeks automata that punish, from each round's `plans`. Where beliefs do not recur,
`zero_sum` bounds the value, and `cells` plays by the belief itself. `long` lends staircases and
cells to finite games.
"""
