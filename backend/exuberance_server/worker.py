"""A worker: it notices what is due, runs jobs from the queues, and shows that it is alive."""

import logging
import threading
import time
from uuid import uuid4

import httpx

from exuberance_server.alerts import duties as alerts
from exuberance_server.analyses import planning
from exuberance_server.analyses.computing import Computer
from exuberance_server.analyses.methods import METHODS
from exuberance_server.database import Database, now
from exuberance_server.duties import Duty, Workplace
from exuberance_server.events import publishing
from exuberance_server.feeds import duties as feeds
from exuberance_server.feeds import following
from exuberance_server.feeds.pulling import Puller
from exuberance_server.intraday import duties as intraday
from exuberance_server.intraday import regression
from exuberance_server.jobs import ledger, running
from exuberance_server.jobs.queues import Queues
from exuberance_server.jobs.tables import FEEDS, MODELS, QUICK, SLOW, STUDIES, WorkerPresence
from exuberance_server.lab import work as lab
from exuberance_server.moments import EPOCH
from exuberance_server.series import duties as series
from exuberance_server.settings import Settings

logger = logging.getLogger(__name__)

_GRACE = 2.0


class Worker:
    """Runs in background threads between `start` and `stop`. A process can hold only one."""

    def __init__(self, settings: Settings, database: Database, client: httpx.Client) -> None:
        self.id = uuid4().hex
        self._offline, self._database = settings.offline, database
        self._computer = Computer(settings.threads)
        self._tasks: dict[str, running.Task] = dict.fromkeys(METHODS, self._computer)
        self._tasks[following.PULL] = Puller(settings, database, client)
        self._tasks[regression.TASK] = regression.perform
        self._tasks |= lab.tasks(settings)
        self._stopping = threading.Event()
        self._place = Workplace(settings, database, client, self.id, self._stopping)
        self._running: dict[str, str] = {}
        self._changed = threading.Condition()
        self._preparing: tuple[str | None, float] = ("Starting", 0.0)
        self._loops: list[threading.Thread] = []

    def start(self) -> None:
        if not self._offline:
            following.follow_first_markets(self._database)
        self._beat()
        names = [QUICK, SLOW, MODELS, STUDIES, *([] if self._offline else [FEEDS])]
        self._queues = Queues(self._database, self.id, names, self._execute)
        threading.Thread(target=self._compile, name="compile", daemon=True).start()
        own = [
            Duty(0.25, self._dispatch),
            Duty(2, self._beat),
            Duty(2, self._queues.recover),
            Duty(10, self._queues.sweep),
            Duty(60, self._forget_events),
            Duty(3600, self._prune),
        ]
        features = (series, feeds, intraday, alerts, lab)
        for duty in [*own, *(duty for feature in features for duty in feature.duties(self._place))]:
            self._loops.append(threading.Thread(target=self._repeat, args=[duty], daemon=True))
            self._loops[-1].start()

    def stop(self) -> None:
        """Put running jobs back in their queues, for this process's successor or another worker."""
        self._stopping.set()
        deadline = time.monotonic() + _GRACE
        for loop in self._loops:
            loop.join(max(deadline - time.monotonic(), 0))
        with self._changed:
            self._changed.wait_for(lambda: not self._running, deadline - time.monotonic())
        self._queues.close()
        # Long unseen is dead, so whatever this worker still held is recovered without a wait.
        with self._database.write() as session:
            session.merge(WorkerPresence(id=self.id, seen_at=EPOCH, progress=0.0))

    def _repeat(self, duty: Duty) -> None:
        while not self._stopping.is_set():
            try:
                duty.run()
            except Exception:
                logger.exception("A worker's routine failed, and will be tried again")
                self._stopping.wait(5)
            else:
                self._stopping.wait(duty.seconds)
        if duty.close is not None:
            duty.close()

    def _dispatch(self) -> None:
        if not self._offline:
            following.queue_due_pulls(self._database)
        planning.queue_due_analyses(self._database)
        self._queues.hand_over()

    def _beat(self) -> None:
        preparing, progress = self._preparing
        with self._database.write() as session:
            session.merge(
                WorkerPresence(
                    id=self.id, seen_at=now(session), preparing=preparing, progress=progress
                )
            )

    def _forget_events(self) -> None:
        with self._database.write() as session:
            publishing.prune(session)

    def _prune(self) -> None:
        with self._database.write() as session:
            planning.prune(session)
            ledger.prune(session)

    def _compile(self) -> None:
        def announce(activity: str, progress: float) -> None:
            self._preparing = (activity, progress)
            logger.info("%s (slow only after installing)", activity)

        self._computer.compile(announce)
        self._preparing = (None, 1.0)
        logger.info("The engine is ready")
        if not self._stopping.is_set():
            self._beat()

    def _execute(self, job_id: int, workflow_id: str) -> None:
        job = running.start(self._database, job_id, workflow_id, self.id)
        if job is None:
            return
        run = running.Run(self._database, job, self._stopping)
        if job.queue in (SLOW, MODELS, STUDIES):
            run.give_way = self._give_way
        with self._changed:
            self._running[workflow_id] = job.queue
        try:
            running.perform(self._tasks[job.task], run)
        finally:
            with self._changed:
                self._running.pop(workflow_id, None)
                self._changed.notify_all()

    def _give_way(self) -> None:
        """Leave the cores to a quick job, though never for long, so that slow ones still end."""
        with self._changed:
            self._changed.wait_for(lambda: QUICK not in self._running.values(), timeout=1)
