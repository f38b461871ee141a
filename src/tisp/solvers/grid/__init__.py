"""TISP with a known model: backward induction over belief points."""
