"""What users ask of a game or a solution: sweeps, simulations, play, and checks of their own."""
