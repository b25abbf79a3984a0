"""Several processes that train as one. `jax.distributed` appears here alone."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import jax

from ecgjax.errors import InputError, TrainingError, one_line


def join(coordinator: str | None, count: int | None, number: int | None) -> None:
    """Before any use of JAX. What is None comes from Slurm, Open MPI or Cloud TPU."""
    if count is not None and number is not None and not 0 <= number < count:
        raise InputError(f"no process {number} among {count}; they count from 0")
    # By default the coordinator listens on every interface, which a local one has no need to.
    is_local = (coordinator or "").startswith(("127.", "localhost:", "[::1]:"))
    try:
        jax.distributed.initialize(
            coordinator, count, number, coordinator_bind_address=coordinator if is_local else None
        )
    except (ValueError, RuntimeError) as error:
        raise TrainingError(
            f"cannot join the other processes ({one_line(error)[:200]}); outside Slurm and Cloud "
            "TPU, give --coordinator, --processes and --process-id"
        ) from error
    if jax.process_count() > 1 and jax.default_backend() == "cpu":
        # Only process 0 fills that cache, and in JAX 0.12 a step that it loads from there hangs.
        jax.config.update("jax_enable_compilation_cache", False)


def is_leader() -> bool:
    """Whether this is the one process that writes."""
    return jax.process_index() == 0


def wait_for_all(name: str) -> None:
    if jax.process_count() > 1:
        from jax.experimental import multihost_utils

        multihost_utils.sync_global_devices(name)


@contextmanager
def termination() -> Iterator[Callable[[int], bool]]:
    """Yields `is_due(step)`, which after a SIGTERM to any process is true at one step in all."""
    if jax.process_count() > 1:
        from jax.experimental import multihost_utils

        yield multihost_utils.reached_preemption_sync_point
    elif threading.current_thread() is not threading.main_thread():
        yield lambda step: False
    else:
        received = threading.Event()
        earlier = signal.signal(signal.SIGTERM, lambda *_: received.set())
        try:
            yield lambda step: received.is_set()
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL if earlier is None else earlier)
