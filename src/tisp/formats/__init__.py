"""Files: games, solutions, and exchange with other tools."""
