"""The graph engine: each subgame that play needs is solved once, exactly, and shared.

`library` solves subgames on demand: `pure` where no type mixes, and `mixing` by `lemke` elsewhere.
`curves` solves two types against one at every belief at once. `engine` runs both.
"""
