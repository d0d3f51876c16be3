"""A study of quick chunks, and ways to catch its run part-way."""

import time

CHUNKS = 24
STUDY_TEXT = 'kind = "gic"\ntime.step = "1h"\noutput.chunk_cases = 2520\n'
SLOW_DOWN = """
import time, fastint.engine.writing as writing
writing.Writer.record = lambda *task, record=writing.Writer.record: (record(*task), time.sleep(0.1))
"""
"""Code for another process. It leaves time to catch a run part-way, and unlike a long study takes no processor."""
LOOPBACK = {
    "processes": False,
    "threads_per_worker": 1,
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
    "silence_logs": 50,
}
"""For a `LocalCluster` whose workers are threads of this process."""


def chunks_done(store):
    return sum(path.name.isdigit() for path in store.glob("progress/done/*"))


def wait_until(condition, limit_s=120):
    deadline = time.monotonic() + limit_s
    while not condition():
        assert time.monotonic() < deadline, "the run never got there"
        time.sleep(0.005)
