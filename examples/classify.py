"""Classifies a photograph with an ImageNet model, such as ResNet or Inception, that takes NCHW.

It needs Pillow.
"""

import argparse
import codecs
import sys
from pathlib import Path

import numpy as np
import numpy.typing as npt
from PIL import Image, ImageOps

import migraphx

MEAN = np.array([0.485, 0.456, 0.406], np.float32)
DEVIATION = np.array([0.229, 0.224, 0.225], np.float32)


def prepare(photo: Path, size: int) -> npt.NDArray[np.float32]:
    """The photograph's central square, normalised, as a batch of one."""
    square = ImageOps.fit(Image.open(photo).convert("RGB"), (size, size))
    pixels = (np.asarray(square, np.float32) / 255 - MEAN) / DEVIATION
    return pixels.transpose(2, 0, 1)[None].astype(np.float32)


def read_labels(file: Path) -> list[str]:
    """One label a line, in UTF-8, or in UTF-16 with a byte-order mark."""
    data = file.read_bytes()
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_utf16 else "utf-8-sig").splitlines()
    except UnicodeDecodeError:
        sys.exit(f"Cannot read {file}: save it as UTF-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("photo", type=Path)
    parser.add_argument("labels", type=Path, nargs="?", help="a file with one label a line")
    parser.add_argument("--target", default="cpu")
    args = parser.parse_args()

    model = migraphx.parse_onnx(args.model)
    model.compile(migraphx.get_target(args.target))
    ((name, shape),) = model.get_parameter_shapes().items()
    # A model that leaves its image size open reports it as 1.
    size = shape.lens()[3] if shape.lens()[3] > 1 else 224
    scores = np.array(model.run({name: prepare(args.photo, size)})[0]).ravel()

    labels = read_labels(args.labels) if args.labels else []
    for index in np.argsort(-scores)[:5]:
        label = labels[index] if index < len(labels) else f"class {index}"
        print(f"{scores[index]:7.2f}  {label}")


if __name__ == "__main__":
    main()
