"""Records what TensorFlow computes for small graphs, so that the tests need no TensorFlow.

pip install tensorflow-cpu && python tests/tf/make_cases.py
"""

import base64
import gzip
import json
import zlib
from functools import partial
from pathlib import Path

import numpy as np
import tensorflow as tf

v1, raw = tf.compat.v1, tf.raw_ops
TYPE_NAMES = {"float16": "half", "bfloat16": "bf16", "float32": "float", "float64": "double"}
cases = []


def floats(*lens, low=-2.0, high=2.0):
    rng = np.random.default_rng(zlib.crc32(repr((lens, low, high)).encode()))
    return rng.uniform(low, high, lens).astype(np.float32)


def f32(*values):
    return np.array(values, np.float32)


def i32(*values):
    return np.array(values, np.int32)


def encode(data):
    return base64.b64encode(data).decode()


def record(array):
    array = np.asarray(array)
    name = TYPE_NAMES.get(array.dtype.name, array.dtype.name)
    return {"type": f"{name}_type", "lens": array.shape, "bytes": encode(array.tobytes())}


def trace(build, inputs):
    with tf.Graph().as_default() as graph:
        holders = [v1.placeholder(x.dtype, x.shape, f"x{i}") for i, x in enumerate(inputs)]
        outputs = tf.nest.flatten(build(*holders))
    return graph, dict(zip(holders, inputs, strict=True)), outputs


def case(name, build, *inputs, oracle=None, tolerance=1e-5):
    """`oracle` is an equivalent graph, for a layout that TensorFlow cannot run on a processor."""
    graph, feeds, outputs = trace(oracle or build, inputs)
    config = v1.ConfigProto()
    config.graph_options.rewrite_options.disable_meta_optimizer = True
    with v1.Session(graph=graph, config=config) as session:
        results = session.run(outputs, feeds)
    graph, _, outputs = trace(build, inputs)
    cases.append(
        {
            "name": name,
            "graph": encode(graph.as_graph_def().SerializeToString(deterministic=True)),
            "inputs": {f"x{i}": record(x) for i, x in enumerate(inputs)},
            "outputs": [[it.name, record(y)] for it, y in zip(outputs, results, strict=True)],
            "tolerance": tolerance,
        }
    )


def op(name, **inputs_and_attributes):
    """Arrays become placeholders, and the rest constants or attributes."""
    fed = {key: it for key, it in inputs_and_attributes.items() if isinstance(it, np.ndarray)}
    fixed = {key: it for key, it in inputs_and_attributes.items() if key not in fed}

    def build(*holders):
        return getattr(raw, name)(**dict(zip(fed, holders, strict=True)), **fixed)

    case(f"{name} {len(cases)}", build, *fed.values())


def in_both_layouts(name, build, x):
    """`build` takes the image, a function that orders lists for it, and the `data_format`."""

    def last(image):
        return build(image, list, "NHWC")

    def first(image):
        return build(image, lambda axes: [axes[0], axes[3], axes[1], axes[2]], "NCHW")

    def oracle(image):
        return tf.transpose(last(tf.transpose(image, [0, 2, 3, 1])), [0, 3, 1, 2])

    case(f"{name}, NHWC", last, x)
    case(f"{name}, NCHW", first, x.transpose(0, 3, 1, 2), oracle=oracle)


def elementwise():
    signed, positive = f32(-2.5, -1.5, -0.5, 0, 0.5, 0.7, 1.5, 7), floats(5, low=1.1, high=4)
    for names, x in [
        ("Abs Asinh Atan Ceil Cos Cosh Erf Erfc Exp Expm1 Floor Neg Rint Round Sign", signed),
        ("Sin Sinh Square Tan Sigmoid Tanh", signed),
        ("Acos Asin Atanh", floats(5, low=-0.9, high=0.9)),
        ("Acosh Inv Log Log1p Reciprocal Rsqrt Sqrt", positive),
        ("IsFinite IsInf IsNan", f32(1, np.nan, np.inf, -np.inf)),
        ("Abs Invert Neg Sign Square", i32(-3, 0, 5)),
        ("LogicalNot", np.array([True, False])),
    ]:
        for name in names.split():
            op(name, x=x)
    for name in ["Elu", "LeakyRelu", "Relu", "Relu6", "Selu", "Softplus", "Softsign"]:
        op(name, features=signed)
    op("LeakyRelu", features=signed, alpha=1.5)

    comparisons = "Equal NotEqual Less LessEqual Greater GreaterEqual"
    arithmetic = "Add AddV2 Sub Mul Div FloorDiv FloorMod Mod TruncateDiv TruncateMod Maximum"
    for names, x, y in [
        (f"{arithmetic} Minimum RealDiv SquaredDifference", floats(2, 1, 3) * 3, floats(2, 1)),
        (
            f"{arithmetic} BitwiseAnd BitwiseOr BitwiseXor",
            i32(7, -7, 7, -7, 6),
            i32(2, 2, -2, -2, -3),
        ),
        (comparisons, f32(1, 2, 3, np.nan), f32(2, 2, 2, 2)),
        (comparisons, i32(1, 2, 3), i32(2)),
        ("Pow", positive, floats(5)),
        ("DivNoNan MulNoNan", f32(1, np.inf, 3), f32(0, 0, 2)),
        ("Xdivy Xlogy", f32(0, 2, 3), f32(0, 5, 2)),
        ("LogicalAnd LogicalOr", np.array([[True], [False]]), np.array([True, False])),
    ]:
        for name in names.split():
            op(name, x=x, y=y)
    case("AddN", lambda *terms: tf.add_n(terms), signed, signed * 2, signed * 4)
    op("ClipByValue", t=signed, clip_value_min=-1.0, clip_value_max=1.0)
    for to in [tf.int32, tf.int64, tf.bool, tf.float16, tf.bfloat16, tf.float64]:
        op("Cast", x=signed, DstT=to)
    rows, square = np.array([True, False, True]), floats(3, 3)
    op("Select", condition=rows, x=square, y=-square)
    op("Select", condition=square > 0, x=square, y=-square)
    op("SelectV2", condition=rows, t=square, e=0.5)
    op("BiasAddV1", value=square, bias=floats(3))


def reductions():
    x = floats(2, 3, 4)
    for name in ["Sum", "Mean", "Prod", "Min", "Max", "EuclideanNorm", "All", "Any"]:
        values = x > -0.5 if name[0] == "A" else x
        op(name, input=values, axis=[0, -1])
        op(name, input=values, axis=1, keep_dims=True)
    case("a reduction over no axes", lambda x: tf.reduce_sum(x, tf.zeros([0], tf.int32)), x)
    op("Mean", input=i32([1, 2], [-1, -2]), axis=1)
    op("ArgMax", input=i32([1, 5, 5], [2, 2, 0]), dimension=-1)
    op("ArgMin", input=x, dimension=1, output_type=tf.int32)
    op("Cumsum", x=x, axis=1, exclusive=True, reverse=True)
    op("Cumprod", x=x, axis=-1)
    op("Softmax", logits=x)
    op("LogSoftmax", logits=x)
    op("TopKV2", input=f32([1, 3, 3, 2], [0, -1, 4, 0]), k=3)
    boxes = {"boxes": floats(20, 4), "scores": floats(20), "iou_threshold": 0.2}
    op("NonMaxSuppressionV2", **boxes, max_output_size=5)
    op("NonMaxSuppressionV3", **boxes, max_output_size=99, score_threshold=0.1)
    op("MatMul", a=floats(3, 2), b=floats(4, 3), transpose_a=True, transpose_b=True)
    op("BatchMatMul", x=x, y=floats(2, 5, 4), adj_y=True)
    op("BatchMatMulV2", x=x, y=floats(2, 1, 3, 2), adj_x=True)
    op("BatchMatMulV3", x=x, y=floats(4, 2), Tout=tf.float32)
    case("Einsum", partial(tf.einsum, "abc,cde->abde"), x, floats(4, 2, 3))


def shapes():
    x = floats(2, 1, 3, 1)
    for name in [
        "Shape",
        "Size",
        "Rank",
        "Identity",
        "Snapshot",
        "StopGradient",
        "PreventGradient",
    ]:
        op(name, input=x)
    op("Shape", input=x, out_type=tf.int64)
    case("ShapeN and IdentityN", lambda *xs: [tf.shape_n(xs), tf.identity_n(xs)], x, floats(4))
    op("CheckNumerics", tensor=x, message="")
    op("EnsureShape", input=x, shape=[2, None, 3, 1])
    op("PlaceholderWithDefault", input=[1.0, 2.0], shape=[2])
    op("ZerosLike", x=x)
    op("OnesLike", x=i32(4, 5))
    op("Fill", dims=[2, 3], value=np.array(1.5, np.float32))
    op("Fill", dims=i32(2, 3), value=7)
    op("Range", start=10, limit=1, delta=-4)
    op("Range", start=0.5, limit=2.0, delta=0.4)
    op("Reshape", tensor=x, shape=[3, -1])
    op("Reshape", tensor=x, shape=i32(-1, 2))
    op("Reshape", tensor=floats(0, 6), shape=[0, 2, -1])
    op("Reshape", tensor=floats(0, 6), shape=[-1, 3])
    op("Squeeze", input=x)
    op("Squeeze", input=x, axis=[-1])
    op("ExpandDims", input=x, axis=-2)
    op("BroadcastArgs", s0=i32(2, 1, 3), s1=[4, 1])
    op("BroadcastTo", input=x, shape=[2, 2, 2, 3, 2])
    op("Tile", input=x, multiples=[2, 2, 1, 3])
    op("Transpose", x=floats(2, 3, 4), perm=[2, 0, 1])


def slicing():
    x = floats(3, 4, 5)
    op("Slice", input=x, begin=[1, 0, 2], size=[2, -1, 2])
    case("indices", lambda x: [x[1], x[1, -2, 3], x[..., 2], x[-1, ::-1]], x)
    case("new axes", lambda x: [x[None, 1:, None, ..., ::2], x[..., None], x[1, ..., None, :2]], x)
    case("bounds", lambda x: [x[:, 3:0:-2, -9:9], x[2:1], x[:-9:-1, 9::-3], x[-9::-1]], x)
    op("ReverseV2", tensor=x, axis=[0, -1])
    op("Roll", input=x, shift=[1, -7, 8, 1], axis=[0, -1, 1, 0])
    case("ConcatV2", lambda x, y: tf.concat([x, y, x], -2), x, floats(3, 1, 5))
    case("Concat", lambda x: raw.Concat(concat_dim=1, values=[x, -x]), x)
    case("Pack", lambda x: tf.stack([x, -x], -2), x)
    case("the last of several outputs", lambda x: tf.unstack(x)[2], x)
    op("Unpack", value=x, num=4, axis=-2)
    op("Split", axis=1, value=x, num_split=2)
    op("SplitV", value=x, size_splits=[1, -1, 2], axis=-1, num_split=3)
    small, pads = floats(2, 3), [[1, 0], [2, 1]]
    op("Pad", input=small, paddings=pads)
    op("PadV2", input=small, paddings=pads, constant_values=1.5)
    op("PadV2", input=small, paddings=pads, constant_values=np.array(3, np.float32))
    op("MirrorPad", input=small, paddings=pads, mode="REFLECT")
    op("MirrorPad", input=small, paddings=[[2, 1], [0, 3]], mode="SYMMETRIC")


def indexing():
    x, pairs = floats(2, 3, 4, 2), i32([1, 2], [0, 1], [1, 2])
    op("Gather", params=x, indices=i32(1, 1, 0))
    op("GatherV2", params=x, indices=pairs, axis=-2)
    op("GatherV2", params=x, indices=pairs.T, axis=1, batch_dims=1)
    op("GatherV2", params=x, indices=pairs.T, axis=2, batch_dims=1)
    op("GatherNd", params=x, indices=pairs)
    op("OneHot", indices=i32([0, -1], [2, 3]), depth=3, on_value=5.0, off_value=-1.0, axis=1)
    op("OneHot", indices=i32(1, 0), depth=3, on_value=1, off_value=0)
    op("MatrixBandPart", input=x, num_lower=1, num_upper=0)
    op("MatrixBandPart", input=floats(4, 4), num_lower=0, num_upper=-1)
    op("ScatterNd", indices=pairs, updates=floats(3), shape=[2, 3])
    op("TensorScatterAdd", tensor=floats(2, 3), indices=pairs, updates=floats(3))
    op("TensorScatterUpdate", tensor=floats(2, 3), indices=pairs[:2], updates=floats(2))
    op("Where", condition=floats(2, 3) > 0)


def windows():
    x, w = floats(2, 6, 5, 4), floats(3, 2, 4, 3)

    def conv(image, order, layout, step=(1, 1), gaps=(1, 1), padding="SAME", w=w):
        if padding == "EXPLICIT":
            padding = order([[0, 0], [2, 0], [1, 3], [0, 0]])
        return tf.nn.conv2d(image, w, order([1, *step, 1]), padding, layout, order([1, *gaps, 1]))

    def depthwise(image, order, layout):
        return v1.nn.depthwise_conv2d_native(image, w, order([1, 2, 2, 1]), "SAME", layout)

    def transposed(image, order, layout, size, padding):
        sizes, strides = order([1, *size, 4]), order([1, 2, 3, 1])
        return tf.nn.conv2d_transpose(image, w, sizes, strides, padding, layout)

    def pool(image, order, layout, kind, padding):
        sizes = {"ksize": order([1, 3, 2, 1]), "strides": order([1, 2, 1, 1])}
        return kind(image, padding=padding, data_format=layout, **sizes)

    for padding in ["SAME", "VALID", "EXPLICIT"]:
        in_both_layouts(f"Conv2D {padding}", partial(conv, step=(2, 1), padding=padding), x)
    in_both_layouts("Conv2D dilated", partial(conv, gaps=(2, 3)), x)
    in_both_layouts("Conv2D grouped", partial(conv, w=floats(2, 2, 2, 6)), x)
    in_both_layouts("DepthwiseConv2dNative", depthwise, x)
    for size, padding in [((6, 6), "SAME"), ((5, 4), "SAME"), ((8, 7), "VALID"), ((7, 5), "VALID")]:
        build = partial(transposed, size=size, padding=padding)
        in_both_layouts(f"Conv2DBackpropInput to {size}", build, floats(1, 3, 2, 3))
    for padding in ["SAME", "VALID"]:
        for kind in [v1.nn.max_pool, v1.nn.avg_pool]:
            in_both_layouts(
                f"{kind.__name__} {padding}", partial(pool, kind=kind, padding=padding), x
            )
    op("MaxPoolV2", input=x, ksize=[1, 2, 2, 1], strides=[1, 2, 2, 1], padding="SAME")
    volume, cube = floats(1, 3, 4, 3, 2), floats(2, 3, 2, 2, 2)
    sliding = {"strides": [1, 1, 2, 1, 1], "padding": "SAME"}
    op("Conv3D", input=volume, filter=cube, **sliding)
    sizes = [1, 3, 8, 3, 2]
    op("Conv3DBackpropInputV2", input_sizes=sizes, filter=cube, out_backprop=volume, **sliding)
    op("MaxPool3D", input=volume, ksize=[1, 2, 2, 2, 1], **sliding)
    op("AvgPool3D", input=volume, ksize=[1, 2, 3, 2, 1], **sliding)
    case("atrous convolution", lambda x: tf.nn.atrous_conv2d(x, w, 2, "SAME"), x)


def images():
    x = floats(2, 2, 4, 4)
    affine = {"scale": floats(4), "offset": floats(4, low=0)}
    stored = {"mean": floats(4, high=1), "variance": floats(4, low=0.1)}

    def norm(image, _, layout):
        return raw.FusedBatchNormV3(
            x=image, **affine, **stored, data_format=layout, is_training=False
        )[0]

    in_both_layouts("FusedBatchNormV3", norm, x)
    for kind, options in [
        (raw.FusedBatchNorm, {"is_training": False, "epsilon": 0.1}),
        (raw.FusedBatchNormV2, {}),
        (raw.FusedBatchNormV3, {"exponential_avg_factor": 0.25}),
    ]:
        build = partial(kind, **affine, **stored, **options)
        case(f"{kind.__name__} {options}", lambda x, build=build: build(x=x)[:3], x)

    def global_norm(x):
        arguments = [stored["mean"], stored["variance"], affine["offset"], affine["scale"]]
        return [x, *map(tf.constant, arguments)]

    def retired_norm(x):
        node = v1.NodeDef(name="norm", op="BatchNormWithGlobalNormalization", input="abcde")
        node.attr["T"].type = tf.float32.as_datatype_enum
        node.attr["variance_epsilon"].f = 0.1
        node.attr["scale_after_normalization"].b = True
        inputs = dict(zip("abcde", global_norm(x), strict=True))
        return tf.import_graph_def(v1.GraphDef(node=[node]), inputs, ["norm:0"])

    case(
        "global batch norm",
        retired_norm,
        x,
        oracle=lambda x: tf.nn.batch_normalization(*global_norm(x), 0.1),
    )
    op("LRN", input=x, depth_radius=1, bias=2.0, alpha=0.3, beta=0.75)
    in_both_layouts("BiasAdd", lambda x, _, layout: tf.nn.bias_add(x, floats(4), layout), x)
    for kind in [tf.nn.depth_to_space, tf.nn.space_to_depth]:
        in_both_layouts(
            kind.__name__, lambda x, _, layout, kind=kind: kind(x, 2, layout), floats(1, 2, 4, 8)
        )
    op("SpaceToBatchND", input=x, block_shape=[2, 3], paddings=[[1, 1], [0, 2]])
    op("BatchToSpaceND", input=floats(12, 2, 2, 1), block_shape=[2, 3], crops=[[1, 0], [0, 2]])
    for name in ["ResizeNearestNeighbor", "ResizeBilinear", "ResizeBicubic"]:
        for mode in [{}, {"align_corners": True}, {"half_pixel_centers": True}]:
            for size in [[7, 3], [6, 10], [1, 5]]:
                op(name, images=floats(1, 3, 5, 2), size=size, **mode)
    op("ResizeNearestNeighbor", images=floats(1, 2, 1, 1), size=[82, 1])
    op("ResizeBilinear", images=np.arange(6, dtype=np.uint8).reshape(1, 2, 3, 1), size=[3, 4])


def quantization():
    x = floats(2, 3, 4)
    op("FakeQuantWithMinMaxArgs", inputs=x)
    op("FakeQuantWithMinMaxArgs", inputs=x, min=0.2, max=1.5, num_bits=3)
    op("FakeQuantWithMinMaxVars", inputs=x, min=-1.1, max=1.7, narrow_range=True)
    op("FakeQuantWithMinMaxVars", inputs=x, min=0.0, max=0.0)
    bounds = {"min": f32(-1, -0.3, -2, 0), "max": f32(1.2, 2, -0.5, 1)}
    op("FakeQuantWithMinMaxVarsPerChannel", inputs=x, **bounds, num_bits=4)


def functions():
    @tf.function
    def inner(x, unused):
        values, indices = tf.math.top_k(x, 2)
        return tf.split(values, 2, -1)[1], indices, x

    @tf.function
    def outer(x):
        tf.debugging.assert_less(x, 9.0)
        last, indices, same = inner(x, -x)
        return last + same, indices

    case("nested functions", lambda x: [outer(x), inner(x * 2, x)], floats(3, 4))


def networks():
    def block(x):
        y = tf.nn.conv2d(x, floats(1, 1, 3, 32), 1, "SAME")
        y = tf.pad(y, [[0, 0], [1, 0], [0, 1], [0, 0]])
        y = tf.nn.conv2d(y, floats(2, 2, 32, 8), 1, "VALID")
        y = tf.nn.bias_add(y, floats(8)) * floats(8, low=0.5) + floats(8, high=1)
        y = tf.nn.relu6(y)
        y = tf.nn.relu(tf.nn.conv2d(y, floats(1, 1, 8, 8), 1, "SAME") + y)
        return tf.nn.conv2d(y, floats(1, 1, 8, 2), 1, "SAME")

    def behind_views(x):
        y = tf.nn.conv2d(x, floats(1, 1, 3, 4), 1, "SAME")
        y = tf.concat([y * floats(5, 1), x, y - floats(4, 1, 1)], -1)
        y = tf.pad(y, [[0, 0], [1, 0], [0, 2], [0, 1]], "REFLECT")
        return [y + floats(2, 1, 1, 1, 1), tf.reduce_mean(y, [1, 3]), tf.reduce_max(y, 2, True)]

    def conv1d(x):
        return tf.nn.relu(tf.nn.conv1d(x, floats(3, 2, 4), 1, "SAME") + floats(4))

    def conv1d_half(x):
        return tf.nn.softplus(tf.nn.conv1d(x, floats(3, 2, 4).astype(np.float16), 1, "SAME"))

    def pooled_border(x):
        x = tf.nn.conv2d(x, floats(1, 1, 3, 2) / 4, 1, "SAME")
        borders = [[[0, 0], [1, 1], [1, 1], [0, 0]], [[0, 0], [3, 0], [0, 0], [0, 1]]]
        padded = [tf.pad(y, border) for y in [tf.nn.relu(x), x - 3] for border in borders]
        return [tf.nn.max_pool2d(y, 3, 2, "VALID") for y in padded]

    def stem(x):
        y = tf.nn.relu(tf.nn.conv2d(x, floats(1, 1, 3, 8), 1, "SAME"))
        return tf.nn.max_pool2d(tf.pad(y, [[0, 0], [1, 1], [1, 1], [0, 0]]), 3, 2, "VALID")

    case("max pooling of a zero border", pooled_border, floats(1, 4, 5, 3))
    case("stem", stem, floats(1, 4, 5, 3))
    case("residual block", block, floats(1, 4, 5, 3))
    case("operators behind views", behind_views, floats(1, 4, 5, 3))
    case("1-D convolution", conv1d, floats(2, 5, 2))
    case("half", conv1d_half, floats(1, 5, 2).astype(np.float16), tolerance=2e-3)


def branches():
    def nested(x, outer, inner):
        return tf.cond(
            outer, lambda: tf.cond(inner, lambda: x + 1, lambda: tf.ones([3])), lambda: -x
        )

    def by_default(x):
        training = v1.placeholder_with_default(False, [], "training")
        return tf.cond(training, lambda: tf.math.lgamma(x), lambda: x * 2)

    def asserted(x):
        with tf.control_dependencies([tf.Assert(tf.reduce_all(x < 9), ["too large", x])]):
            return x + 1

    x = floats(3)
    v1.disable_control_flow_v2()
    for outer, inner in [(True, True), (True, False), (False, True)]:
        flags = [np.array(outer), np.array(inner)]
        case(f"cond on inputs {outer} {inner}", nested, x, *flags)
        case(
            f"cond on constants {outer} {inner}",
            lambda x, flags=flags: nested(x, *map(tf.constant, flags)),
            x,
        )
    for flag in [True, False]:
        case(f"cond twice on {flag}", lambda x, flag: nested(x, flag, flag), x, np.array(flag))
    case("cond on data", lambda x: tf.cond(x[0] > x[1], lambda: x[:2], lambda: x * 2), x)
    case("cond on a default", by_default, x)
    case("Assert", asserted, x)


def constants():
    def constant(dtype, **fields):
        tensor = tf.make_tensor_proto(0, tf.int32, [2, 3])
        tensor = type(tensor)(
            dtype=dtype.as_datatype_enum, tensor_shape=tensor.tensor_shape, **fields
        )
        attributes = {
            "value": v1.AttrValue(tensor=tensor),
            "dtype": v1.AttrValue(type=tensor.dtype),
        }
        return v1.get_default_graph().create_op("Const", [], [dtype], attrs=attributes).outputs[0]

    def encodings(dtype, field, values):
        lists = [[], values[:1], values, values * 3]
        content = np.array([1, 0, 1, 1, 0, 0], dtype.as_numpy_dtype).tobytes()
        return [
            *(constant(dtype, **{field: it}) for it in lists),
            constant(dtype, tensor_content=content),
        ]

    for dtype, field, values in [
        (tf.float32, "float_val", [1.5, -2]),
        (tf.float64, "double_val", [0.1, -2]),
        (tf.float16, "half_val", [0x3C00, 0xC100]),
        (tf.bfloat16, "half_val", [0x3F80, 0xC020]),
        (tf.bool, "bool_val", [True, False]),
        (tf.int8, "int_val", [-128, 3]),
        (tf.uint8, "int_val", [255, 3]),
        (tf.int16, "int_val", [-300, 3]),
        (tf.uint16, "int_val", [65535, 3]),
        (tf.int32, "int_val", [-(2**31), 3]),
        (tf.uint32, "uint32_val", [2**32 - 1, 3]),
        (tf.int64, "int64_val", [-(2**62) - 1, 3]),
        (tf.uint64, "uint64_val", [2**64 - 1, 3]),
    ]:
        case(f"constants of {dtype.name}", partial(encodings, dtype, field, values), tolerance=0)


if __name__ == "__main__":
    for family in [
        elementwise,
        reductions,
        shapes,
        slicing,
        indexing,
        windows,
        images,
        quantization,
        functions,
        networks,
        branches,
        constants,
    ]:
        family()
    text = json.dumps({"tensorflow": tf.__version__, "cases": cases})
    Path(__file__).with_name("cases.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
