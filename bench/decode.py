"""Generates tokens with a decoder, each at a cache length not seen before, beside ONNX Runtime.

    python bench/decode.py MODEL.onnx [--tokens 100]

The model takes `input_ids`, `attention_mask` and its cache of [1, heads, length, depth] tensors,
and gives logits and then the cache in the same order. Each engine starts in a new process.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np

Feeds = dict[str, Any]
Engine = tuple[Callable[[Feeds], list[Any]], dict[str, list[int]]]


def open_migraphx(model: str) -> Engine:
    import migraphx

    program = migraphx.parse_onnx(model)
    program.compile(migraphx.get_target("cpu"))
    shapes = program.get_parameter_shapes()
    lens = {name: shapes[name].lens() for name in program.get_parameter_names()}
    return lambda feeds: [np.asarray(result) for result in program.run(feeds)], lens


def open_onnxruntime(model: str) -> Engine:
    import onnxruntime

    session = onnxruntime.InferenceSession(model, providers=["CPUExecutionProvider"])
    lens = {it.name: it.shape for it in session.get_inputs()}
    return lambda feeds: session.run(None, feeds), lens


def generate(
    open_engine: Callable[[str], Engine], model: str, count: int
) -> tuple[list[int], float, list[float]]:
    """The tokens, the seconds to load, and the seconds of each step."""
    start = time.perf_counter()
    run, inputs = open_engine(model)
    loading = time.perf_counter() - start
    cache = {
        name: np.zeros((1, lens[1], 0, lens[3]), np.float32)
        for name, lens in inputs.items()
        if len(lens) == 4
    }
    tokens, steps = [464], []
    for length in range(1, count + 1):
        start = time.perf_counter()
        ids, mask = np.array([tokens[-1:]], np.int64), np.ones((1, length), np.int64)
        logits, *present = run({"input_ids": ids, "attention_mask": mask, **cache})
        cache = dict(zip(cache, present, strict=True))
        tokens.append(int(logits[0, -1].argmax()))
        steps.append(time.perf_counter() - start)
    return tokens, loading, steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("--tokens", type=int, default=100)
    args = parser.parse_args()
    results = []
    for name, engine in ("migraphx", open_migraphx), ("onnxruntime", open_onnxruntime):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            tokens, loading, steps = pool.apply(generate, (engine, args.model, args.tokens))
        late = median(steps[len(steps) // 2 :]) * 1000
        print(f"{name}: load {loading:.2f} s, tokens {sum(steps):.2f} s, lately {late:.1f} ms each")
        results.append((tokens, loading + sum(steps)))
    (ours, our_time), (theirs, their_time) = results
    print(f"{our_time / their_time:.2f} times ONNX Runtime's time, with loading")
    raise SystemExit("the engines generated different tokens" if ours != theirs else 0)


if __name__ == "__main__":
    main()
