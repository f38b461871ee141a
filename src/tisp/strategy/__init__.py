"""Profiles of strategies, and `Position`, through which users read one.

It may import `simulators` and the layers below it.
"""
