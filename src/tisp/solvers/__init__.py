"""The methods, each a folder with its `settings` and its engine. Payoffs here have a range of 1.

It may import `running`, `certificate` and the layers below them.
"""
