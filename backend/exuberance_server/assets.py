"""Where the frontend and the migrations are."""

from pathlib import Path


def asset_folder(name: str) -> Path:
    """Return a folder that a wheel holds inside this package, and a checkout at its root."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parents[1] / name
