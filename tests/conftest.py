import os

import pytest

from nextevent.cli import main
from support import ROOT

# Tests leave the user's cache alone, and a second run of them finds their machine code.
os.environ["NEXTEVENT_CACHE_DIR"] = str(ROOT / ".pytest_cache" / "native")


@pytest.fixture
def cli(capsys):
    """Run `nextevent` in this process. Returns the exit status, the output and the errors."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
