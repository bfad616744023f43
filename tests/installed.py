"""The package as users get it. These need the package index, so `make package` runs them."""

import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path

from tests.product import Process, client, result
from tests.uploads import bubble_csv, upload

ROOT = Path(__file__).parents[1]
# Root may write anywhere, so it runs the product without that right.
_WITHOUT = [shutil.which("setpriv"), "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
UNPRIVILEGED = _WITHOUT if os.geteuid() == 0 else []


def pip(*arguments, python=sys.executable):
    plain = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    words = [sys.executable, "-m", "pip", "--python", python, *map(str, arguments)]
    done = subprocess.run(words, env=plain, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_wheel_gives_a_verdict_from_a_read_only_install(tmp_path):
    install, home = tmp_path / "install", tmp_path / "home"
    pip("wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    venv.create(install, symlinks=True)
    wanted = ("--constraint", ROOT / "constraints.txt", *tmp_path.glob("*.whl"))
    pip("install", "--no-compile", *wanted, python=install / "bin/python")
    subprocess.run(["chmod", "-R", "a-w", install], check=True)
    home.mkdir()
    words, log = [install / "bin/exuberance", "serve", "--offline", "--port", "0"], home / "log"
    env = {"HOME": str(home), "PYTHONPYCACHEPREFIX": str(home / "bytecode")}
    with log.open("w") as output:
        popen = subprocess.Popen(
            UNPRIVILEGED + words, cwd=home, env=env, stdout=output, stderr=output
        )
    try:
        url = (server := Process(popen, log)).wait_for_line(r"http://\S+").group()
        api = client(url)
        upload(api, "X", bubble_csv()).raise_for_status()
        assert result(api, "/series/X/bsadf")["verdict"]["state"] == "rise"
        page = api.get(f"{url}/series/X").raise_for_status().text
        files = re.findall(r'"(/(?:static|vendor)/[^"]+)"', page)
        assert {api.get(url + file).status_code for file in files} == {200}
        assert (server.interrupt(), "Traceback" in server.log) == (0, False), server.log
    finally:
        popen.kill()
    assert list(install.rglob("*.nbi")) == []
    assert list((home / ".cache/numba").rglob("*.nbi")) != []

    # With nowhere at all to keep kernels, numba would refuse to define them.
    words = [*UNPRIVILEGED, install / "bin/python", "-c", "import exuberance"]
    subprocess.run(words, cwd=install, env=env | {"HOME": str(install)}, check=True)


def test_a_git_address_installs_every_committed_file(tmp_path):
    pip(
        "install", "--no-deps", "--no-compile", "--target", tmp_path / "git", f"git+{ROOT.as_uri()}"
    )
    listing = ["git", "ls-tree", "-rz", "--name-only", "HEAD"]
    places = {"engine": "", "backend": ""} | {
        name: f"exuberance_server/{name}" for name in ("frontend", "migrations")
    }
    names = subprocess.check_output([*listing, *places], cwd=ROOT, text=True).split("\0")[:-1]
    installed = [Path(places[top], rest) for top, rest in (name.split("/", 1) for name in names)]
    missing = [
        file for file in [*installed, "bin/exuberance"] if not (tmp_path / "git" / file).exists()
    ]
    assert (missing, len(installed) > 100) == ([], True)
