"""Best replies and ε, from the strategies alone. Nothing here imports a solver."""
