"""What `import exuberance` brings with it."""

import subprocess
import sys

SERVER = {"exuberance_server", "alembic", "dbos", "fastapi", "httpx", "psycopg", "sqlalchemy"}
SLOW = {"arch", "matplotlib", "plotly", "statsmodels", "scipy.optimize", "scipy.stats"}


def test_the_library_loads_nothing_of_the_server_and_nothing_slow():
    code = "import sys, exuberance; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert ("exuberance" in loaded, loaded & (SERVER | SLOW)) == (True, set())
