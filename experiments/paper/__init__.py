"""The tables and the figure of Berrones, Velasco and Banda, redone as sweeps. See docs/paper.md."""
