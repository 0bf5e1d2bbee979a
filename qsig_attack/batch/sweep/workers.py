"""Running a sweep's points: in this process, or on a dask cluster."""

import itertools
import logging
import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

from qsig_attack.batch.sweep.config import COMMANDS, GAME_DIGEST, Point
from qsig_attack.batch.sweep.device_options import DEVICE_OPTIONS, secrets_in
from qsig_attack.batch.sweep.gpu_sharing import worker_environments
from qsig_attack.devices.hardware import DEFAULT_DEVICE, device_name, is_simulated
from qsig_attack.errors import DeviceError, InputError
from qsig_attack.inputs.checks import OUT_OF_MEMORY, is_out_of_memory
from qsig_attack.results.storage import Arrays, Document

_IN_FLIGHT = 1024  # bounds the scheduler's work, whatever the size of the grid
_CONNECT_SECONDS = 10
_WORKERS_DIED = "every worker that took this point died, perhaps for lack of memory"

Outcome = tuple[Document, Arrays]


def run_point(point: Point) -> Outcome:
    """The point's result, or the cause of its failure."""
    try:
        command = COMMANDS[point.command]
        result = command.function(**command.keywords(point.values | {"seed": point.seed}))
        listed = point.values.get(GAME_DIGEST)
        if listed and result.inputs.get(GAME_DIGEST, listed) != listed:
            raise InputError(
                "the game now has other numbers than when the sweep began; leave its files alone "
                "while a sweep runs, and seed whatever is random in them"
            )
        return result.to_dict(), result.stored_arrays()
    except Exception as error:
        return _failure(error, point)


def run_here(points: list[Point]) -> Iterator[tuple[Point, Outcome]]:
    """Run the points in this process, one after another."""
    return ((point, run_point(point)) for point in points)


def connect(stack: ExitStack, jobs: int | None, scheduler: str | None) -> Any:
    """A client of a new local cluster or of a running scheduler, which `stack` will close."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--jobs and --scheduler need dask.distributed; install qsig-attack's cluster extra"
        ) from None
    # Dask logs a traceback for each lost connection, which we report in one line.
    for logger in map(logging.getLogger, ("distributed", "distributed.client")):
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
    if scheduler is None:
        stack.callback(_restore, {name: os.environ.get(name) for name in _set_by_nannies()})
        with _without_interrupts():
            cluster = stack.enter_context(_local_cluster(jobs or 1))
        return stack.enter_context(Client(cluster, set_as_default=False))
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no dask scheduler answers at {scheduler}; start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT"
        ) from None
    stack.callback(_close, client)
    return client


def _set_by_nannies() -> list[str]:
    """The environment variables that dask sets in our process, for the workers to inherit."""
    import dask

    configured = dask.config.get("distributed.nanny.pre-spawn-environ")
    return [*configured, "PYTHONHASHSEED", "__DASK_PARENT_PID", "DASK_PARENT"]


def _restore(variables: dict[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextmanager
def _without_interrupts() -> Iterator[None]:
    """Threads and workers that start in this block never see Ctrl-C; we stop them ourselves.

    A terminal sends it to every process, and each worker would print a traceback.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # This helper process would lift the mask as it starts. It also frees what killed workers
    # leave behind, which needs no warning.
    filters = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"
    try:
        resource_tracker.ensure_running()
    finally:
        _restore({"PYTHONWARNINGS": filters})
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _local_cluster(jobs: int) -> Any:
    from distributed import Nanny, Scheduler, SpecCluster

    # Dask would pause or kill a worker past its share of the memory; we have a guard of our own.
    options = {"host": "127.0.0.1", "nthreads": 1, "memory_limit": 0}
    options |= {"dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    workers = {
        number: {"cls": Nanny, "options": options | {"env": environment}}
        for number, environment in enumerate(worker_environments(jobs))
    }
    local = {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}
    return SpecCluster(workers, {"cls": Scheduler, "options": local}, silence_logs=logging.CRITICAL)


def _close(client: Any) -> None:
    with suppress(Exception):  # a client that lost its scheduler raises that loss again here
        client.close(timeout=_CONNECT_SECONDS)


def run_on_cluster(client: Any, points: list[Point]) -> Iterator[tuple[Point, Outcome]]:
    """Run the points on a cluster, and yield each as it ends, for this process to write."""
    try:
        yield from _as_they_end(client, points)
    except Exception as error:
        raise ConnectionError(f"the dask scheduler was lost ({type(error).__name__})") from error


def run_without_shared_disk(client: Any, points: list[Point]) -> Iterator[tuple[Point, Outcome]]:
    """Run the free points on a remote cluster, and the rest here.

    Its workers get no checkpoint and no secret, so a point that costs money or has a secret stays.
    """
    free = []
    paid = []
    for point in points:
        is_free = is_simulated(device_name(point.values.get("device", DEFAULT_DEVICE)))
        if is_free and not any(secrets_in(point.values.get(DEVICE_OPTIONS))):
            values = {name: value for name, value in point.values.items() if name != "checkpoint"}
            free.append(point._replace(values=values))
        else:
            paid.append(point)
    yield from run_on_cluster(client, free)
    yield from run_here(paid)


def _as_they_end(client: Any, points: list[Point]) -> Iterator[tuple[Point, Outcome]]:
    from distributed import KilledWorker, as_completed

    waiting = iter(points)
    running: dict[str, Point] = {}
    ending = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for point in itertools.islice(waiting, count):
            future = client.submit(run_point, point, pure=False)
            running[future.key] = point
            ending.add(future)

    submit(_IN_FLIGHT)
    for future in ending:
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = {"error": _WORKERS_DIED}, {}
        except Exception as error:
            if client.status != "running" or future.cancelled():
                raise
            outcome = _failure(error, running[future.key])
        yield running.pop(future.key), outcome
        future.release()
        submit(1)


def _failure(error: Exception, point: Point) -> Outcome:
    """The cause of a point's failure, in words that give away no credential."""
    if is_out_of_memory(error):
        return {"error": OUT_OF_MEMORY}, {}
    options = point.values.get(DEVICE_OPTIONS)
    if isinstance(error, InputError | DeviceError):
        text = str(error)
    elif options:  # foreign text may quote an option in a form that we would not find
        text = type(error).__name__
    else:
        text = f"{type(error).__name__}: {error}"
    for secret in sorted(secrets_in(options), key=len, reverse=True):
        text = text.replace(secret, "***")
    return {"error": text}, {}
