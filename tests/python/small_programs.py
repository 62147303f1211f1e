"""Programs and models that the tests of the Python API and the bridge share."""

import numpy as np

import migraphx


def f32(*lens):
    return migraphx.shape(type="float_type", lens=list(lens))


def random(*lens, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, lens).astype(np.float32)


def build(shapes, body):
    """A program with a parameter for each shape, and `body(module, *parameters)` as results."""
    p = migraphx.program()
    m = p.get_main_module()
    results = body(m, *(m.add_parameter(name, s) for name, s in shapes.items()))
    m.add_return(results if isinstance(results, list) else [results])
    return p


def compiled(p, target="cpu"):
    p.compile(migraphx.get_target(target))
    return p


def doubling(*lens, target="cpu"):
    """Gives x + x."""
    p = build({"x": f32(*lens)}, lambda m, x: m.add_instruction(migraphx.op("add"), [x, x]))
    return compiled(p, target)


def run(p, **inputs):
    return np.asarray(p.run(inputs)[0])


def onnx_model(text, opset=21):
    """A model from ONNX's text form of its graph."""
    import onnx.parser

    return onnx.parser.parse_model(f'<ir_version: 10, opset_import: ["" : {opset}]> {text}')


def parse(text, **options):
    return migraphx.parse_onnx_buffer(onnx_model(text).SerializeToString(), **options)


def counting_loop():
    """Counts to its input `n`, which for a large one takes for ever."""
    return parse("""count (int64 n, bool go, float start) => (float total) {
        total = Loop (n, go, start) <body = step (int64 i, bool on, float x) => (bool c, float y) {
            one = Constant <value = float {1}> ()
            c = Identity (on)
            y = Add (x, one)
        }>
    }""")


def count_to(p, n):
    return run(p, n=np.int64(n), go=np.True_, start=np.float32(0))[0]


def node_status():
    return migraphx._bridge.call("status")
