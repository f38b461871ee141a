"""What a long run needs: budgets of time and memory, workers, the cluster, and checkpoints.

It may import `storage` and the layers below it, and knows no solver.
"""
