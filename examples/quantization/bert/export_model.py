"""Exports a question-answering model from Hugging Face, with its vocabulary."""

from __future__ import annotations

import argparse
import inspect
from importlib import import_module
from pathlib import Path
from typing import Any

DEFAULT_MODEL = "distilbert/distilbert-base-cased-distilled-squad"
INPUTS = ("input_ids", "attention_mask", "token_type_ids")


def export(name: str, model_path: Path, vocabulary_path: Path) -> None:
    # They take seconds to load, which --help should not wait for.
    torch, transformers = import_module("torch"), import_module("transformers")
    model = transformers.AutoModelForQuestionAnswering.from_pretrained(name).eval()
    inputs = [it for it in INPUTS if it in inspect.signature(model.forward).parameters]

    def logits(self: Any, *values: Any) -> Any:
        return self.model(**dict(zip(inputs, values, strict=True)))[:2]

    wrapper = type("Logits", (torch.nn.Module,), {"forward": logits})()
    wrapper.model = model
    open_axes = {0: torch.export.Dim.DYNAMIC, 1: torch.export.Dim.DYNAMIC}
    torch.onnx.export(
        wrapper.eval(),
        tuple(torch.ones((2, 16), dtype=torch.int64) for _ in inputs),
        model_path,
        input_names=inputs,
        output_names=["output_start_logits", "output_end_logits"],
        dynamic_shapes=(tuple(open_axes for _ in inputs),),
        external_data=False,
    )

    numbers = transformers.AutoTokenizer.from_pretrained(name).get_vocab()
    vocabulary_path.parent.mkdir(parents=True, exist_ok=True)
    lines = (f"{token}\n" for token in sorted(numbers, key=numbers.get))
    vocabulary_path.write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", default=DEFAULT_MODEL, help="a name, or a folder")
    parser.add_argument("--model", type=Path, default="./model.onnx")
    parser.add_argument("--vocab", type=Path, default="./squad/vocab.txt")
    flags = parser.parse_args()
    export(flags.name, flags.model, flags.vocab)
    print(f"Saved {flags.model} and {flags.vocab}")
