"""The bar that a run shows on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console
from rich.text import Text

from fastint_kernels.core.compiling import activity


class _CompilerColumn(progress.ProgressColumn):
    """Says that a bar which stands still is waiting for the compiler, and afterwards for how long it was."""

    def __init__(self) -> None:
        super().__init__()
        self._before_s = activity.elapsed_s

    def render(self, task: progress.Task) -> Text:
        if names := sorted(set(activity.kernel_names)):
            return Text(f"compiling {', '.join(names)}")
        spent_s = activity.elapsed_s - self._before_s
        return Text(f"({spent_s:.0f} s compiling)" if spent_s >= 1 else "")


@contextmanager
def progress_bar(done: int, total: int) -> Iterator[Callable[[], None]]:
    """Gives the call that counts one more task as done."""
    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "chunks",
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        _CompilerColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        line = bar.add_task("", total=total, completed=done)
        yield lambda: bar.advance(line)
