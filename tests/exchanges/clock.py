import threading


class FakeClock:
    """A clock that moves only when it is set or slept on."""

    def __init__(self, time):
        self.time = time
        self.sleeps = []
        self._lock = threading.Lock()

    def now(self):
        return self.time

    def sleep(self, seconds):
        with self._lock:
            self.sleeps.append(seconds)
            self.time += seconds
