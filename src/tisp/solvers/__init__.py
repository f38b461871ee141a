"""The equations of one round, and the engines built on them. Payoffs here have range 1."""
