"""Starts real monitors quickly, as forks of one process that has loaded the analysis."""

import json
import os
import signal
import subprocess
import sys
import threading

import psutil

from tests.support import ROOT


class Launcher:
    def __enter__(self):
        command, pipe = [sys.executable, "-m", __name__], subprocess.PIPE
        self._parent = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=ROOT)
        self._turn = threading.Lock()
        return self

    def __exit__(self, *_):
        self._parent.communicate()

    def start(self, arguments, log):
        with self._turn:
            print(json.dumps([str(log), *map(str, arguments)]), file=self._parent.stdin, flush=True)
            return psutil.Process(int(self._parent.stdout.readline()))


def _serve():
    import streamhrv.live.devices
    import streamhrv.review.live_view
    import streamhrv.review.questions
    import streamhrv.review.routes
    import streamhrv.sources.mqtt
    from streamhrv.cli import main
    from streamhrv.simulator.warm_up import rehearse

    rehearse([streamhrv.Settings.load(profile) for profile in ("bedside", "exercise")])
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while line := sys.stdin.readline():
        log, *arguments = json.loads(line)
        if pid := os.fork():
            print(pid, flush=True)
            continue
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        for stream in (1, 2):
            os.dup2(output, stream)
        sys.argv = ["streamhrv", *arguments]
        main()
        return


if __name__ == "__main__":
    _serve()
