"""The methods, each in a folder. Payoffs here have a range of 1.

It may import `running`, `certificate` and the layers below them.
"""
