"""Writes the model that each installed package runs: y = relu(x × w), for any number of rows."""

import sys

import onnx.parser

TEXT = """<ir_version: 10, opset_import: ["" : 21]>
g (float[N, 2] x) => (float[N, 2] y) <float[2, 2] w = {1, -2, 3, -4}> {
    product = MatMul (x, w)
    y = Relu (product)
}"""

onnx.save(onnx.parser.parse_model(TEXT), sys.argv[1])
