"""`python -m tisp` is the `tisp` command."""

from tisp.cli import main

main()
