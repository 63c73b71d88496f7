"""Several services that start together, each in a process of its own."""

from contextlib import contextmanager


@contextmanager
def side_by_side(processes, runs):
    """`runs` are by name. They start at once, and have stopped before whatever they run on does."""
    try:
        for run in runs.values():
            processes.started.append(run.launch())
        for run in runs.values():
            run.wait_until_started()
        yield runs
    finally:
        launched = [run for run in runs.values() if run.process]
        for run in launched:
            run.process.terminate()
        for run in launched:
            run.stop()
