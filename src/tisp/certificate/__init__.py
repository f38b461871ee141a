"""Best replies, ε and bounds, from the strategies alone.

It may import `strategy` and the layers below it, and so no solver.
"""
