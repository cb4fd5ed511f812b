"""The deployment page's first example, in the lab, where its fixed ports are free."""

import unittest

from common import commands
from lab import NOBODY, Container, Lab


class Manual(unittest.TestCase):
    def test_a_whole_grid_runs_as_written(self) -> None:
        with Lab() as lab:
            shell = Container(host="laptop", user=NOBODY, workdir="/tmp")
            printed = lab.exec(shell, "bash", "-euc", commands("deployment.md", "A whole grid"))
            self.assertIn("missed periods", printed)
            self.assertIn("No faults", printed)
