"""Processes that call one function for this one, and share its arrays.

They are started afresh, since a fork of a process that runs JAX may hang. The function goes to them
by value, so it may be a closure or come from a notebook, and the user's script is not run again.
Only what these processes write for one another is unpickled, never a stored file.
"""

import contextlib
import io
import mmap
import operator
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from typing import IO, Any

import numpy as np

_ALIGNMENT = 64
# A worker takes one core, and leaves the accelerators to the trainer.
_ENVIRONMENT = {"JAX_PLATFORMS": "cpu", "CUDA_VISIBLE_DEVICES": ""} | {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")
}
# Slurm sends SIGTERM to every process of a job, and the trainer still needs a few batches then.
_PROGRAM = """
import pickle, signal, sys
signal.signal(signal.SIGTERM, signal.SIG_IGN)
sys.path[:] = pickle.load(sys.stdin.buffer)
from ecgjax.training.workers import serve
serve()
"""


class WorkerError(Exception):
    """A worker has ended, or its call has failed."""


class Packed:
    """A function, with its arrays in a nameless temporary file that every worker maps."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self.spans: list[tuple[int, int]] = []
        try:
            self.code = _pickled(function, self._store)
            self.file.write(b"\0")  # An empty file cannot be mapped.
            self.file.flush()
        except BaseException:
            self.file.close()
            raise

    def _store(self, buffer: pickle.PickleBuffer) -> None:
        self.file.write(bytes(-self.file.tell() % _ALIGNMENT))
        start = self.file.tell()
        self.spans.append((start, start + self.file.write(buffer.raw())))


class Worker:
    """It ends when its input closes, so it does not outlive a trainer that is killed."""

    def __init__(self, packed: Packed) -> None:
        self._introduction: Any = (packed.code, packed.spans, packed.file.fileno())
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=[packed.file.fileno()],
            env=os.environ | _ENVIRONMENT,
            start_new_session=True,  # Ctrl-C is for the trainer, which then closes its workers.
        )
        _widen(self._process.stdout)

    def __call__(self, *arguments: Any) -> Any:
        try:
            if self._introduction:
                _send(self._process.stdin, sys.path)
                _send(self._process.stdin, self._introduction)
                self._introduction = None
            _send(self._process.stdin, arguments)
            failure, result = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            raise WorkerError("a worker has ended") from error
        if failure:
            raise WorkerError(failure)
        return result

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()


def serve() -> None:
    """A worker's whole life."""
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What the function prints must not get among the answers.
    function: Any = None
    answer: tuple[str | None, Any]
    with contextlib.suppress(EOFError, BrokenPipeError):
        code, spans, file = pickle.load(requests)
        shared = memoryview(mmap.mmap(file, 0, access=mmap.ACCESS_COPY))
        while True:
            arguments = pickle.load(requests)
            try:
                function = function or pickle.loads(code, buffers=[shared[a:b] for a, b in spans])
                answer = None, function(*arguments)
            except Exception as error:
                answer = f"{type(error).__name__}: {error}", None
            _send(answers, answer)
    os._exit(0)


def _send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe, protocol=5)
    pipe.flush()


def _widen(pipe: Any) -> None:
    """A batch passes a pipe of 1 MB with a sixteenth of the switches between the processes."""
    with contextlib.suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)


def _pickled(function: Any, store: Callable[[pickle.PickleBuffer], None]) -> bytes:
    import cloudpickle
    import h5py

    class Pickler(cloudpickle.Pickler):
        """Data that is in a file stays there, and the worker opens that file."""

        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, h5py.File):
                return _open_hdf5, (os.path.abspath(value.filename),)  # noqa: PTH100
            if isinstance(value, h5py.Dataset | h5py.Group):
                return operator.getitem, (value.file, value.name)
            if isinstance(value, np.ndarray) and (whole := _mapped_file(value)) is not None:
                start = whole.offset + value.ctypes.data - whole.ctypes.data
                return _map_array, (whole.filename, start, value.shape, value.dtype, value.strides)
            return super().reducer_override(value)

    code = io.BytesIO()
    Pickler(code, protocol=5, buffer_callback=store).dump(function)
    return code.getvalue()


def _mapped_file(array: Any) -> Any:
    """The `np.memmap` that an array is a view of, if its file has a name and the same content."""
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array if isinstance(array, np.memmap) and array.filename and array.mode != "c" else None


def _map_array(path: str, start: int, shape: Any, dtype: Any, strides: Any) -> np.ndarray:
    return np.ndarray(shape, dtype, _bytes_of(path), start, strides)


@cache
def _bytes_of(path: str) -> np.ndarray:
    return np.memmap(path, mode="r")


@cache
def _open_hdf5(path: str) -> Any:
    import h5py

    return h5py.File(path, "r", locking=False)
