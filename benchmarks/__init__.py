"""Speed, memory and accuracy. `docs/benchmarks.md` has the figures."""
