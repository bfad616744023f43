"""``python -m exuberance_server`` is the ``exuberance`` command."""

from exuberance_server.cli import main

main()
