import signal

import pytest

from tisp.cli import main

# A shell starts background jobs deaf to Ctrl-C, which some tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder; returns its status, and its output or else its error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        printed = capsys.readouterr()
        return stop.value.code, printed.err if stop.value.code else printed.out

    return run


@pytest.fixture
def no_descent(monkeypatch):
    """Leaves `tree` to Newton's method alone."""
    monkeypatch.setattr("tisp.solvers.tree.search.MOST_ENTRIES", 0)
