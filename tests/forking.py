"""Processes forked from one that has done the imports and loaded the kernels.

That is most of the work of a short-lived process: a new interpreter takes seconds over it.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
from contextlib import suppress

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(["tests.preloading"])


class Forked:
    """``python -m module``, with as much of `subprocess.Popen` as the tests use."""

    def __init__(self, module, arguments, cwd, env, stdout, stderr):
        self.args = [module, *arguments]
        details = (self.args, cwd, env, stdout.name, stderr.name)
        self._process = CONTEXT.Process(target=_run, args=details, daemon=True)
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(words, cwd, env, *outputs):
    for descriptor, path in enumerate(outputs, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), descriptor)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    # On a full disk, which a test feigns, Python would leave truncated bytecode for all others.
    sys.dont_write_bytecode = True
    sys.argv = words
    runpy.run_module(words[0], run_name="__main__")
