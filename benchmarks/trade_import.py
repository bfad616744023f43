"""Two million simulated trades, from a file to results, by command and by upload, on SQLite."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import exuberance as ex
from tests.product import environment, eventually, result, serving

TRADES = 2_000_000


def peak_megabytes(pid: int) -> float:
    """The most memory that a process has held. Linux only."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else float("nan")


def run_command(*words: object) -> None:
    start = time.perf_counter()
    line = [sys.executable, "-m", "exuberance_server", *map(str, words)]
    process = subprocess.Popen(line, env=environment(), stdout=subprocess.DEVNULL)
    memory = 0.0
    while process.poll() is None:
        memory = max(memory, peak_megabytes(process.pid))
        time.sleep(0.05)
    assert process.returncode == 0
    print(f"exuberance {words[0]:<17} {time.perf_counter() - start:5.1f} s, peak {memory:4.0f} MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        file = folder / "trades.csv"
        ex.simulate.tick_day(TRADES).round({"size": 8}).to_csv(file)
        print(f"{TRADES:,} simulated trades in {file.stat().st_size / 1e6:.0f} MB")
        with serving(folder) as server:  # Compiling would count towards the peak.
            server.wait_for_line("The engine is ready")
        run_command("import", file, "--name", "X", "--data-dir", folder / "commands")
        run_command("analyze", file)
        with serving(folder) as server, file.open("rb") as content:
            server.wait_for_line("The engine is ready")
            api, start = server.api, time.perf_counter()

            def reached(stage: str) -> None:
                seconds, memory = time.perf_counter() - start, peak_megabytes(server.popen.pid)
                print(f"{stage:<28} {seconds:5.1f} s, peak of the whole server {memory:4.0f} MB")

            reached("Idle")
            api.post("/series/X/prices", files={"file": content}).raise_for_status()
            reached("Imported")
            whole = result(api, "/series/X/drift-bursts", limit=1)
            eventually(lambda: api.get("/series/X/intraday?limit=1").json()["caught_up"])
            reached("Tested for drift bursts")
            assert whole["data"]["rows"] == TRADES
            assert api.get("/series/X/bursts").json()["total"] == len(whole["events"]) > 0
            for method in api.get("/series/X").json()["analyses"]:
                result(api, f"/series/X/{method}", limit=1)
            reached("BSADF and LPPL too")
