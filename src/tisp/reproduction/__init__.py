"""The experiments of Chen, Zhou, Wu and Fang (2021), with their figures beside ours.

It may import every layer but `cli`.
"""
