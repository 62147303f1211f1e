"""Small models with the traits that make quantization hard."""

import json

import numpy as np
import onnx
from small_programs import compiled, onnx_model

import migraphx

WIDTH = 32
SPECIAL = ["[PAD]", "[UNK]", "[CLS]", "[SEP]"]
WORDS = [*SPECIAL, "red", "blue", "\u2028", "what", "colour", "?", "it", "is", "was", "very", "."]


def with_weights(text, weights, opset=21):
    model = onnx_model(text, opset)
    for name, value in weights.items():
        kind = np.float32 if np.asarray(value).dtype.kind == "f" else np.int64
        model.graph.initializer.append(onnx.numpy_helper.from_array(np.asarray(value, kind), name))
    for node in model.graph.node:
        node.name = f"{node.output[0]}_node"
    return model


def normal(seed, *lens):
    return np.random.default_rng(seed).normal(size=lens).astype(np.float32)


def convnet(opset=21):
    """Its filters differ a hundredfold in size, and the next layer evens them out."""
    sizes = np.geomspace(0.03, 3, 8)
    text = """g (float[N, 3, H, W] x) => (float[N, 5] y) {
        c = Conv <pads = [1, 1, 1, 1]> (x, w1, b1)
        even = Div (c, sizes)
        r = Relu (even)
        d = Conv <group = 8> (r, w2)
        p = GlobalAveragePool (d)
        f = Flatten (p)
        y = Gemm <transB = 1> (f, w3, b3)
    }"""
    weights = {
        "w1": normal(1, 8, 3, 3, 3) * sizes[:, None, None, None],
        "b1": normal(2, 8) * sizes,
        "sizes": sizes[:, None, None],
        "w2": normal(3, 8, 1, 3, 3),
        "w3": normal(4, 5, 8),
        "b3": normal(5, 5),
    }
    return with_weights(text, weights, opset)


def images(count, seed=0):
    return [{"x": normal(seed + i, 1 + i % 2, 3, 8, 8 + i % 3)} for i in range(count)]


def bert(tokens=50, token_types=False, markers=()):
    """One layer, with a mask of -3.4e38 and two outlier channels.

    With `markers`, it points at those tokens as the answer, or failing them at token 2, `[CLS]`.
    """
    types = ", int64[B, S] token_type_ids" if token_types else ""
    text = f"""g (int64[B, S] input_ids, int64[B, S] attention_mask{types})
        => (float[B, S] output_start_logits, float[B, S] output_end_logits) {{
        words = Gather (embeddings, input_ids)
        {"kinds = Gather (type_embeddings, token_type_ids)" if token_types else ""}
        e = {"Add (words, kinds)" if token_types else "Identity (words)"}
        h = Mul (e, outliers)
        q = MatMul (h, wq)
        k = MatMul (h, wk)
        v = MatMul (h, wv)
        kt = Transpose <perm = [0, 2, 1]> (k)
        raw = MatMul (q, kt)
        kept = Cast <to = 9> (attention_mask)
        flat = Where (kept, zero, lowest)
        mask = Unsqueeze (flat, second)
        scores = Add (raw, mask)
        shares = Softmax (scores)
        mixed = MatMul (shares, v)
        biased = Add (mixed, bias)
        residual = Add (biased, e)
        n = LayerNormalization (residual, ones)
        logits = MatMul (n, wo)
        output_start_logits = Gather <axis = 2> (logits, index0)
        output_end_logits = Gather <axis = 2> (logits, index1)
    }}"""
    embeddings, head = normal(1, tokens, WIDTH), normal(2, WIDTH, 2)
    if markers:
        embeddings[:, 0], head = -3, np.eye(WIDTH, 1) * [1.0, 1.0]
        embeddings[list(markers), 0], embeddings[2, 0] = 30, 3
    outliers = np.where(np.arange(WIDTH) % 16 == 5, 60.0, 1.0)
    weights = {
        "embeddings": embeddings,
        "type_embeddings": normal(3, 2, WIDTH) / 10,
        "outliers": outliers,
        **{
            w: normal(i, WIDTH, WIDTH) / outliers[:, None] / 10
            for i, w in enumerate(["wq", "wk", "wv"], 4)
        },
        "bias": normal(7, WIDTH) / 10,
        "ones": np.ones(WIDTH),
        "wo": head,
        **{"zero": 0.0, "lowest": -3.4e38, "second": [1], "index0": 0, "index1": 1},
    }
    return with_weights(text, weights)


def sentences(count, seed=0):
    for i in range(count):
        ids = np.random.default_rng(seed + i).integers(0, 50, (2, 12 + i % 3))
        yield {"input_ids": ids, "attention_mask": (np.indices(ids.shape)[1] < 10).astype(np.int64)}


def write_squad_files(folder, words=WORDS, token_types=False, unanswerable=False):
    """The model finds two answers whole, one of them in a late window, and half of a third."""
    cases = [
        ("it is RED.", ["red"]),
        ("it was" + " very" * 40 + " blue. it is", ["wrong", "The blue"]),
        ("it is dark red", ["dark red"]),
        *([("it was very", [])] if unanswerable else []),
    ]
    question = {"id": "q", "question": "what colour?"}
    paragraphs = [
        {"context": context, "qas": [question | {"answers": [{"text": it} for it in answers]}]}
        for context, answers in cases
    ]
    (folder / "squad").mkdir(exist_ok=True)
    data = folder / f"squad/dev-v{'2.0' if unanswerable else '1.1'}.json"
    data.write_text(json.dumps({"data": [{"paragraphs": paragraphs}]}, indent=1), "utf-8")
    (folder / "squad/vocab.txt").write_text("\n".join(words) + "\n", "utf-8")
    onnx.save(bert(len(words), token_types, markers=[4, 5]), folder / "model.onnx")


def parsed(model, **options):
    return migraphx.parse_onnx_buffer(model.SerializeToString(), **options)


def results(program, batches, target="cpu"):
    if not program.is_compiled():
        compiled(program, target)
    return np.concatenate([np.ravel(it) for batch in batches for it in program.run(batch)])


def distance(got, wanted):
    return np.linalg.norm(got - wanted) / np.linalg.norm(wanted)


def rounded_nodes(model):
    rounded = {n.output[0] for n in model.graph.node if n.op_type == "DequantizeLinear"}
    return {n.output[0] for n in model.graph.node if rounded.intersection(n.input)}
