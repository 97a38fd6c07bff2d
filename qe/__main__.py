"""`python -m qe` is the command `qe`."""

from qe.cli import run

run()
