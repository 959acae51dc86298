"""What can be done with any result: archive, tabulate, export, draw."""
