"""Running the product: checks, metrics, logs and backups."""
