"""Control flow, sequences and functions against ONNX Runtime."""

import numpy as np
import onnx.parser
import onnxruntime
import pytest
from onnx_cases import prepare

X = np.arange(6, dtype=np.float32).reshape(2, 3) - 2

GROWING_LOOP = """
g (float[2, 3] x, int64 n) => (float[?, 3] grown, float[?, 2, 3] rows) {
  yes = Constant <value = bool {1}> ()
  grown, rows = Loop (n, yes, x) <body = b (int64 i, bool c, float[?, 3] v)
      => (bool d, float[?, 3] w, float[2, 3] row) {
    d = Identity (c)
    f = Cast <to = 1> (i)
    row = Mul (x, f)
    w = Concat <axis = 0> (v, row)
  }>
}"""

IF_INSIDE_WHILE = """
g (float[2, 3] x, int64 n) => (float[2, 3] y, int64[?] counts) <int64 two = {2}, bool yes = {1}> {
  y, counts = Loop ("", yes, x) <body = b (int64 i, bool c, float[2, 3] v)
      => (bool d, float[2, 3] w, int64 count) {
    d = Less (i, n)
    early = Less (i, two)
    count = Mul (i, two)
    w = If (early) <
      then_branch = t () => (float[2, 3] a) { a = Add (v, x) },
      else_branch = e () => (float[2, 3] s) { s = Neg (v) }>
  }>
}"""

SEQUENCE_IN_A_LOOP = """
g (float[2, 3] x, int64 n) => (float[?, ?, ?] y) <bool yes = {1}, int64 front = {0}> {
  first = SequenceConstruct (x)
  all = Loop (n, yes, first) <body = b (int64 i, bool c, seq(float[2, 3]) s)
      => (bool d, seq(float[2, 3]) t) {
    d = Identity (c)
    previous = SequenceAt (s, front)
    next = Add (previous, x)
    t = SequenceInsert (s, next, front)
  }>
  y = ConcatFromSequence <axis = -1, new_axis = 1> (all)
}"""

SCAN_ALONG_OTHER_AXES = """
g (float[2, 3] x, int64 n) => (float[2] total, float[2, 3] sums) <float[2] zero = {0, 0}> {
  f = Cast <to = 1> (n)
  total, sums = Scan (zero, x) <num_scan_inputs = 1, scan_input_axes = [-1],
      scan_input_directions = [1], scan_output_axes = [1], scan_output_directions = [1],
      body = b (float[2] sum, float[2] column) => (float[2] next, float[2] out) {
    next = Add (sum, column)
    out = Mul (next, f)
  }>
}"""

FUNCTIONS = """
g (float[2, 3] x, int64 n) => (float[2, 3] a, float[2, 3] b, float[2, 3] c) {
  a = local.Twice (x)
  b = local.Twice <slope = 0.25> (x)
  c = local.Twice:flipped (x)
}
<domain: "local", opset_import: ["": 21, "local": 1]>
Twice <slope: float = 0.5> (x) => (y) {
  a = local.Leak <by: float = @slope> (x)
  y = local.Leak <by: float = @slope> (a)
}
<domain: "local", overload: "flipped", opset_import: ["": 21]>
Twice (x) => (y) { y = Neg (x) }
<domain: "local", opset_import: ["": 21]>
Leak <by> (x) => (y) {
  yes = Constant <value = bool {1}> ()
  y = If (yes) <
    then_branch = t () => (float[2, 3] a) { a = LeakyRelu <alpha: float = @by> (x) },
    else_branch = e () => (float[2, 3] b) { b = Abs (x) }>
}"""

GRAPHS = {
    "growing loop": GROWING_LOOP,
    "if inside while": IF_INSIDE_WHILE,
    "sequence in a loop": SEQUENCE_IN_A_LOOP,
    "scan along other axes": SCAN_ALONG_OTHER_AXES,
    "functions": FUNCTIONS,
}


def compare(device, text, opset, input_sets):
    header = f'<ir_version: 10, opset_import: ["": {opset}, "local": 1]>'
    model = onnx.parser.parse_model(header + text)
    session = onnxruntime.InferenceSession(model.SerializeToString())
    prepared = prepare(device, model)
    for inputs in input_sets:
        for actual, expected in zip(prepared.run(inputs), session.run(None, inputs), strict=True):
            np.testing.assert_array_equal(actual, expected, strict=True)


@pytest.mark.parametrize("device", ["REF", "CPU"])
@pytest.mark.parametrize("name", GRAPHS)
def test_one_program_serves_every_trip_count(device, name):
    compare(device, GRAPHS[name], 21, [{"x": X, "n": np.array(n)} for n in (3, 0, 12)])


@pytest.mark.parametrize("device", ["REF", "CPU"])
def test_the_first_scan_takes_a_length_for_each_batch_entry(device):
    text = """
    g (int64[2] lengths, float[2, 1] start, float[2, 3, 1] x)
        => (float[2, 1] total, float[2, 3, 1] sums) {
      total, sums = Scan (lengths, start, x) <num_scan_inputs = 1, directions = [1],
          body = b (float[1] sum, float[1] step) => (float[1] next, float[1] out) {
        next = Add (sum, step)
        out = Identity (next)
      }>
    }"""
    inputs = {"lengths": np.array([3, 2]), "start": X[:, :1].copy(), "x": X.reshape(2, 3, 1)}
    compare(device, text, 8, [inputs])
