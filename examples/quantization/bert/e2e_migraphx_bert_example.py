"""Quantizes a BERT question-answering model, and measures its accuracy and latency on SQuAD."""

from __future__ import annotations

import argparse
import json
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import squad
from numpy.typing import NDArray
from squad import InputError, Windows
from tqdm import tqdm  # type: ignore[import-untyped]

import migraphx
from migraphx import quantization

PROVIDERS = {"MIGraphX": "gpu", "ROCm": "gpu", "CPU": "cpu"}
FUSION_SWITCHES = [f"MIGRAPHX_DISABLE_{it}_FUSION" for it in ("POINTWISE", "REDUCE", "ATTENTION")]
USER_SWITCHES = {name: os.environ.get(name, "0") for name in FUSION_SWITCHES}
OUTPUTS = ["output_start_logits", "output_end_logits"]
QDQ_MODEL = "qdq_model.onnx"

#: The window's array for each input name that BERT exports use.
INPUTS = {
    "input_ids": "input_ids",
    "attention_mask": "attention_mask",
    "input_mask": "attention_mask",
    "token_type_ids": "token_type_ids",
    "segment_ids": "token_type_ids",
}

Batch = dict[str, NDArray[Any]]


def parse_flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("--fp16", action="store_true", help="store weights in half precision")
    add("--int8", action="store_true", help="quantize to int8")
    add("--ep", choices=PROVIDERS, default="MIGraphX", help="where the model runs")
    add("--cal_ep", choices=PROVIDERS, help="where calibration runs, if not on --ep")
    add("--model", type=Path, default="./model.onnx", help="the float32 ONNX model")
    add("--vocab", type=Path, default="./squad/vocab.txt", help="its WordPiece vocabulary")
    add("--data", type=Path, help="the SQuAD file, if not ./squad/dev-vVERSION.json")
    add("--token", type=Path, help="a file in which to save and reuse tokenized inputs")
    add("--version", choices=["1.1", "2.0"], default="1.1", help="2.0 scores no-answers too")
    add("--no_eval", action="store_true", help="measure latency alone")
    add("--ort_verbose", action="store_true", help="time the compiler's passes; print the program")
    add("--ort_quant", action="store_true", help=f"with --int8, go by way of {QDQ_MODEL}")
    add("--save_load", action="store_true", help="save the compiled program, and reuse it")
    add("--batch", type=int, default=1, help="windows in each run")
    add("--seq_len", type=int, default=384, help="tokens in a window")
    add("--query_len", type=int, default=64, help="the most tokens kept of a question")
    add("--doc_stride", type=int, default=128, help="tokens between windows; 32 suits 128")
    add("--cal_num", type=int, default=100, help="windows to calibrate on")
    add("--samples", type=int, default=0, help="questions to answer; 0 is all")
    add("--verbose", action="store_true", help="print each answer, and the worst QDQ layers")
    flags = parser.parse_args()

    flags.fp16 |= os.environ.get("ORT_MIGRAPHX_FP16_ENABLE") == "1"
    flags.int8 |= os.environ.get("ORT_MIGRAPHX_INT8_ENABLE") == "1"
    flags.cal_ep = flags.cal_ep or flags.ep
    flags.data = flags.data or Path(f"./squad/dev-v{flags.version}.json")
    for name in ("batch", "query_len", "doc_stride", "cal_num"):
        if getattr(flags, name) < 1:
            parser.error(f"--{name} must be at least 1")
    if flags.samples < 0:
        parser.error("--samples must not be negative")
    if flags.seq_len < flags.query_len + 4:
        parser.error("--seq_len leaves no room for the context: lower --query_len")
    if flags.ort_quant and not flags.int8:
        parser.error("--ort_quant needs --int8")
    if flags.doc_stride > flags.seq_len - flags.query_len - 3:
        print("Windows may not overlap, which cuts answers: for --seq_len 128, use --doc_stride 32")
    return flags


def use_provider(provider: str) -> migraphx.target:
    """ROCm is the gpu target with its fusion off."""
    unfused = dict.fromkeys(FUSION_SWITCHES, "1")
    os.environ.update(unfused if provider == "ROCm" else USER_SWITCHES)
    return migraphx.get_target(PROVIDERS[provider])


def parse(model: Path | str, flags: argparse.Namespace) -> migraphx.program:
    program = migraphx.parse_onnx(model)
    unknown = [name for name in program.get_parameter_names() if name not in INPUTS]
    if unknown or not set(OUTPUTS) <= set(program.get_output_names()):
        raise InputError(f"{model} must take only {', '.join(INPUTS)}, and give {OUTPUTS}")
    dims = {name: [flags.batch, flags.seq_len] for name in program.get_parameter_names()}
    return migraphx.parse_onnx(model, map_input_dims=dims)


def batches(
    program: migraphx.program, windows: Windows, rows: NDArray[Any], size: int
) -> list[Batch]:
    """The last batch is filled up by repeating its windows."""
    shapes = program.get_parameter_shapes()
    types = {name: shape.type_string().removesuffix("_type") for name, shape in shapes.items()}
    chunks = (np.resize(rows[start : start + size], size) for start in range(0, len(rows), size))
    return [
        {name: windows[INPUTS[name]][chunk].astype(kind) for name, kind in types.items()}
        for chunk in chunks
    ]


def write_qdq_model(flags: argparse.Namespace, calibration: list[Batch]) -> None:
    """Quantizes each MatMul with weights, and the residual Adds ahead of each layer norm."""
    import onnx

    nodes = onnx.load(flags.model, load_external_data=False).graph.node
    normalized = {n.input[0] for n in nodes if n.op_type in ("ReduceMean", "LayerNormalization")}
    other_adds = [n for n in nodes if n.op_type == "Add" and n.output[0] not in normalized]

    calibrator = quantization.create_calibrator(flags.model, ["MatMul", "Add"])
    calibrator.set_execution_providers([PROVIDERS[flags.cal_ep]])
    calibrator.collect_data(calibration)
    quantizer = quantization.QDQQuantizer(
        flags.model,
        per_channel=True,
        tensors_range=calibrator.compute_data(),
        op_types_to_quantize=["MatMul", "Add"],
        nodes_to_exclude=[node.name or node.output[0] for node in other_adds],
        # The residual stream carries the outlier channels, so it too has a scale for each.
        extra_options={
            "QDQOpTypePerChannelSupportToAxis": {"MatMul": 1, "Add": -1},
            "SmoothQuant": True,
        },
    )
    del calibrator
    quantizer.quantize_model().save_model_to_file(QDQ_MODEL)
    print(f"Saved {QDQ_MODEL}")
    if flags.verbose:
        for layer in quantizer.layer_errors(calibration[:4])[:10]:
            print(f"{layer.relative_error:8.2%} error in {layer.op_type} {layer.node}")


def build(flags: argparse.Namespace, windows: Windows) -> migraphx.program:
    program = parse(flags.model, flags)
    if flags.int8:
        # Neighbouring windows share a context, so take them from all over the file.
        count = len(windows["question"])
        rows = np.linspace(0, count - 1, min(flags.cal_num, count)).astype(int)
        calibration = batches(program, windows, rows, flags.batch)
        target = use_provider(flags.cal_ep)
        if flags.ort_quant:
            write_qdq_model(flags, calibration)
            program = parse(QDQ_MODEL, flags)
        else:
            migraphx.quantize_int8(program, target, calibration)
    if flags.fp16:
        migraphx.quantize_fp16(program)
    program.compile(use_provider(flags.ep))
    return program


def saved_path(flags: argparse.Namespace) -> Path:
    """Named after everything that goes into the program, so that a stale one is never loaded."""
    files, names = [flags.model], ["ep", "fp16", "int8", "batch", "seq_len"]
    if flags.int8:
        files += [flags.data, flags.vocab]
        names += ["ort_quant", "cal_ep", "cal_num", "query_len", "doc_stride"]
    stamps = [(file.resolve(), file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    key = migraphx.md5(ascii([stamps, [getattr(flags, name) for name in names]]))
    return Path(f"{flags.model.stem}_{key[:12]}.mxr")


def load_or_build(flags: argparse.Namespace, windows: Windows) -> migraphx.program:
    if not flags.save_load:
        return build(flags, windows)
    path = saved_path(flags)
    if path.exists():
        print(f"Loading {path}")
        use_provider(flags.ep)
        return migraphx.load(path)
    program = build(flags, windows)
    migraphx.save(program, path)
    print(f"Saved {path}")
    return program


def run(program: migraphx.program, inputs: list[Batch]) -> Iterator[tuple[NDArray[Any], float]]:
    """Each batch's logits, as [window, start or end, token], and its milliseconds."""
    positions = [program.get_output_names().index(name) for name in OUTPUTS]
    program.run(inputs[0])
    for batch in tqdm(inputs, "Running", disable=None):
        start = time.perf_counter()
        results = program.run(batch)
        milliseconds = 1000 * (time.perf_counter() - start)
        yield np.stack([np.array(results[i]) for i in positions], axis=1), milliseconds


def main() -> None:
    flags = parse_flags()
    if flags.ort_verbose:
        os.environ["MIGRAPHX_TIME_PASSES"] = "1"
    questions = squad.read_questions(flags.data, flags.version)
    vocabulary = squad.read_vocabulary(flags.vocab)
    layout = squad.Layout(flags.seq_len, flags.query_len, flags.doc_stride)
    if flags.token:
        windows, reused = squad.cached_windows(flags.token, questions, vocabulary, layout)
        print(f"{'Loaded' if reused else 'Saved'} {flags.token}")
    else:
        windows = squad.make_windows(questions, vocabulary, layout)

    program = load_or_build(flags, windows)
    if flags.ort_verbose:
        program.print()

    questions = questions[: flags.samples or None]
    rows = np.flatnonzero(windows["question"] < len(questions))
    logits, times = zip(*run(program, batches(program, windows, rows, flags.batch)), strict=True)
    print(f"{len(questions)} questions in {len(rows)} windows of {flags.seq_len} tokens")
    print(
        f"Latency: median {np.median(times):.2f} ms, mean {np.mean(times):.2f} ms, "
        f"99th percentile {np.percentile(times, 99):.2f} ms, for a batch of {flags.batch}"
    )
    if flags.no_eval:
        return

    answered = {name: array[rows] for name, array in windows.items()}
    all_logits = np.concatenate(logits)[: len(rows)]
    answers = squad.find_answers(questions, answered, all_logits, flags.version == "2.0")
    if flags.verbose:
        for question, answer in zip(questions, answers, strict=True):
            print(json.dumps({"question": question.text, "answer": answer}))
    exact, f1 = squad.score(questions, answers)
    print(f"Exact match: {exact:.2f}\nF1: {f1:.2f}")


if __name__ == "__main__":
    try:
        main()
    except (InputError, RuntimeError, OSError) as error:
        sys.exit(f"error: {error}")
