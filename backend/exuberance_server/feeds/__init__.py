"""Following markets on exchanges."""
