"""Several processes that train as one. `jax.distributed` appears here alone."""

import itertools
import os
import re
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import jax
import numpy as np

from ecgjax.errors import InputError, TrainingError, one_line

# After a SIGTERM, XLA fixes the next count as the one to stop at, and tests for equality. It starts
# from 0, so a resumed run's step number would be past it for good.
_checks_for_termination = itertools.count()


def join(coordinator: str | None, count: int | None, number: int | None) -> None:
    """Before any use of JAX. What is None comes from Slurm, Open MPI or Cloud TPU."""
    if count is not None and number is not None and not 0 <= number < count:
        raise InputError(f"no process {number} among {count}; they count from 0")
    # By default the coordinator listens on every interface, which a local one has no need to.
    is_local = (coordinator or "").startswith(("127.", "localhost:", "[::1]:"))
    try:
        jax.distributed.initialize(
            coordinator,
            count,
            number,
            local_device_ids=_own_gpus(os.environ),
            coordinator_bind_address=coordinator if is_local else None,
        )
    except (ValueError, RuntimeError) as error:
        raise TrainingError(
            f"cannot join the other processes ({one_line(error)[:200]}); outside Slurm and Cloud "
            "TPU, give --coordinator, --processes and --process-id"
        ) from error
    if jax.process_count() > 1 and jax.default_backend() == "cpu":
        # Only process 0 fills that cache, and in JAX 0.12 a step that it loads from there hangs.
        jax.config.update("jax_enable_compilation_cache", False)


def _own_gpus(env: Mapping[str, str]) -> list[int] | None:
    """A Slurm task's GPUs, numbered among those that it sees. None leaves the choice to JAX.

    JAX would take the one with the task's number on its node, whatever the task can see.
    """
    listed = env.get("CUDA_VISIBLE_DEVICES") or env.get("ROCR_VISIBLE_DEVICES")
    if not listed or "SLURM_LOCALID" not in env or env.get("JAX_LOCAL_DEVICE_IDS"):
        return None
    seen, tasks = len(listed.split(",")), _tasks_on_node(env)
    # It may name a type, as in `a100:2`.
    asked = env.get("SLURM_GPUS_PER_TASK", "").rpartition(":")[2]
    if asked == str(seen) or seen < max(tasks, int(env.get("SLURM_GPUS_ON_NODE") or 0)):
        return list(range(seen))  # Slurm has hidden the other tasks' GPUs.
    return np.array_split(np.arange(seen), tasks)[int(env["SLURM_LOCALID"])].tolist()


def _tasks_on_node(env: Mapping[str, str]) -> int:
    """Slurm writes `4(x2),3` for two nodes with four tasks and one with three."""
    listed = env.get("SLURM_STEP_TASKS_PER_NODE") or env.get("SLURM_TASKS_PER_NODE", "")
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", listed)
    counts = [int(tasks) for tasks, nodes in groups for _ in range(int(nodes or 1))]
    node = int(env.get("SLURM_NODEID", 0))
    if node >= len(counts) or counts[node] <= int(env["SLURM_LOCALID"]):
        raise ValueError("Slurm does not say how many tasks share this node; start them with srun")
    return counts[node]


def is_leader() -> bool:
    """Whether this is the one process that writes."""
    return jax.process_index() == 0


def wait_for_all(name: str) -> None:
    if jax.process_count() > 1:
        from jax.experimental import multihost_utils

        multihost_utils.sync_global_devices(name)


def largest(value: float) -> float:
    """Of every process's value."""
    if jax.process_count() == 1:
        return value
    from jax.experimental import multihost_utils

    return float(multihost_utils.process_allgather(np.float32(value)).max())


@contextmanager
def termination() -> Iterator[Callable[[], bool]]:
    """Yields `is_due()`, which after a SIGTERM to any process is true at the same call in all."""
    if jax.process_count() > 1:
        from jax.experimental import multihost_utils

        yield lambda: multihost_utils.reached_preemption_sync_point(next(_checks_for_termination))
    elif threading.current_thread() is not threading.main_thread():
        yield lambda: False
    else:
        received = threading.Event()
        earlier = signal.signal(signal.SIGTERM, lambda *_: received.set())
        try:
            yield received.is_set
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL if earlier is None else earlier)
