"""A local worker process reads a pickled `Experiment` and then its runs from standard input, and answers each."""

import gc
import os
import pickle
import queue
import signal
import sys
import threading
from typing import BinaryIO


def _listen(messages: BinaryIO, inbox: queue.SimpleQueue[bytes]) -> None:
    """Pass on the parent's messages, and end this process when the parent is gone."""
    try:
        while True:
            inbox.put(pickle.load(messages))
    finally:  # The pipe closes when the parent ends in any way, SIGKILL included.
        os._exit(0)


def serve() -> None:
    """Load the experiment, answer with any problem in doing so, and then answer each run with its record."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    messages = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    # A researcher's `print` or `input` must not touch the pipes.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(messages, inbox), daemon=True).start()

    def answer(message: object) -> None:
        try:
            answers.write(pickle.dumps(message))
            answers.flush()
        except OSError:
            os._exit(0)

    try:
        experiment = pickle.loads(inbox.get())
    except Exception as error:
        answer(f"{type(error).__name__}: {error}")
        os._exit(1)
    answer("")
    answer(experiment.record(pickle.loads(inbox.get())))
    gc.collect()
    gc.freeze()  # The libraries are loaded now. Searching them for garbage again would only slow the runs.
    while True:
        answer(experiment.record(pickle.loads(inbox.get())))
