"""Dask's throughput on one worker and on two, each with one thread."""

import argparse
import os
import sys
import time
from pathlib import Path

import numpy as np

import migraphx

sys.path.insert(0, str(Path(__file__).parent.parent / "examples"))

from dask_inference import Client, infer, local_cluster


def batches_per_second(program, workers, count):
    shapes = program.get_parameter_shapes()
    batch = {name: np.array(migraphx.fill_argument(s, 1)) for name, s in shapes.items()}
    warm_up = 4 * workers
    with local_cluster(workers) as cluster, Client(cluster) as client:
        arrivals = [
            time.perf_counter() for _ in infer(client, program, [batch] * (warm_up + count))
        ]
    return count / (arrivals[-1] - arrivals[warm_up - 1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="an ONNX file, such as ResNet-50")
    parser.add_argument("--batches", type=int, default=200)
    args = parser.parse_args()

    os.environ["MIGRAPHX_NUM_THREADS"] = "1"
    program = migraphx.parse_onnx(args.model)
    program.compile(migraphx.get_target("cpu"))
    one, two = (batches_per_second(program, workers, args.batches) for workers in (1, 2))
    print(f"one worker {one:.1f} batches/s, two workers {two:.1f}: {two / one:.2f} times")


if __name__ == "__main__":
    main()
