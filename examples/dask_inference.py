"""Batch inference on Dask: runs a model over the rows of a .npy file, and saves its first output.

It starts a cluster on this machine, or joins the one at --scheduler. It needs dask[distributed].
"""

import argparse
import os
import uuid
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import numpy.typing as npt
from dask.system import cpu_count
from distributed import Client, LocalCluster, Worker, WorkerPlugin, get_worker

import migraphx

Array = npt.NDArray[Any]

#: Batches sent ahead for each worker: enough to keep it busy, and few enough to bound the memory.
BATCHES_AHEAD = 4


class LoadedProgram(WorkerPlugin):
    """The scheduler sends a plugin once to each worker, and to any that joins or restarts later."""

    def __init__(self, program: migraphx.program, workers: Iterable[str]) -> None:
        self.saved = migraphx.save_buffer(program)
        self.workers_by_host = Counter(urlsplit(address).hostname for address in workers)

    def setup(self, worker: Worker) -> None:
        sharing = max(self.workers_by_host[urlsplit(worker.address).hostname], 1)
        os.environ.setdefault("MIGRAPHX_NUM_THREADS", str(max(cpu_count() // sharing, 1)))
        self.program = migraphx.load_buffer(self.saved)
        del self.saved


def run_batch(plugin_name: str, inputs: dict[str, Array]) -> list[Array]:
    plugin: Any = get_worker().plugins[plugin_name]
    return [np.asarray(result) for result in plugin.program.run(inputs)]


def infer(
    client: Client, program: migraphx.program, batches: Iterable[dict[str, Array]]
) -> Iterator[list[Array]]:
    """Yields each batch's results, in order. If a worker dies, its batches run again elsewhere."""
    client.wait_for_workers(1)
    workers, name = client.nthreads(), f"migraphx-{uuid.uuid4()}"
    client.register_plugin(LoadedProgram(program, workers), name=name)
    pending: deque[Any] = deque()
    try:
        for batch in batches:
            # The scheduler keeps a task's arguments, whereas scattered data dies with its worker.
            pending.append(client.submit(run_batch, name, batch, pure=False))
            if len(pending) > BATCHES_AHEAD * len(workers):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        client.unregister_worker_plugin(name)


def local_cluster(workers: int) -> LocalCluster:
    """It listens on loopback only. A worker runs one batch at a time, on its share of the cores."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="an ONNX model with one input, whose first axis is open")
    parser.add_argument("inputs", help="a .npy file")
    parser.add_argument("outputs", help="the .npy file to write")
    parser.add_argument("--batch", type=int, default=8, help="rows in a batch")
    parser.add_argument("--workers", type=int, default=cpu_count(), help="of the local cluster")
    parser.add_argument("--scheduler", help="an address, such as tcp://scheduler:8786")
    parser.add_argument("--target", default="cpu")
    args = parser.parse_args()

    program = migraphx.parse_onnx(args.model)
    program.compile(migraphx.get_target(args.target))
    (name,) = program.get_parameter_names()
    rows = np.load(args.inputs, mmap_mode="r")
    batches = ({name: np.array(rows[i : i + args.batch])} for i in range(0, len(rows), args.batch))

    with ExitStack() as stack:
        cluster = args.scheduler or stack.enter_context(local_cluster(args.workers))
        client = stack.enter_context(Client(cluster))
        outputs = np.concatenate([results[0] for results in infer(client, program, batches)])
    np.save(args.outputs, outputs)
    print(f"Wrote {len(outputs)} rows to {args.outputs}")


if __name__ == "__main__":
    main()
