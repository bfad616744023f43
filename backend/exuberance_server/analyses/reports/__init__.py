"""The HTML report: one file that needs no network, from stored results or from the command."""
