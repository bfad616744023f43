"""Run workers one after another, as a supervisor would, with a task that kills them.

The job of subject 1 always kills its worker. That of subject 2 is only ever running beside it.
"""

import os
import signal
import sys
import threading
from contextlib import closing

from sqlalchemy import delete

from exuberance_server import cli, worker
from exuberance_server.database import open_database
from exuberance_server.jobs.tables import WorkerPresence
from exuberance_server.settings import Settings

TASK = worker.regression.TASK
bystander_runs = threading.Event()


def task(run):
    is_last_try = run.job.attempts == 3
    if run.job.subject_id == 1:
        bystander_runs.wait(0.5 if is_last_try else None)
        os.kill(os.getpid(), signal.SIGKILL)
    bystander_runs.set()
    run.sleep(1 if is_last_try else 3600)
    with run.write() as session:
        run.finish(session)


def main():
    os.setpgid(0, 0)
    worker.regression.perform, worker.Computer.compile = task, lambda *_: None
    sys.argv[1:] = ["worker"]
    for start in range(4):
        if not (child := os.fork()):
            cli.main()
        os.waitpid(child, 0)
        if start == 0:
            # As when it had been taken for dead already, so that nobody misses it.
            with closing(open_database(Settings())) as database, database.write() as session:
                session.execute(delete(WorkerPresence))


if __name__ == "__main__":
    main()
