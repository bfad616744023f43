"""The Exuberance server: storage, feeds, workers, API and dashboard."""
