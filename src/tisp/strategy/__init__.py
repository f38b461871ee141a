"""Strategies: the profile behind every solution, and `Position`, through which it plays."""
