"""What a solve returns, and what can be done with it: archive, tabulate, export, draw."""
