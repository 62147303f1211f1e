"""SQuAD: reading its files, cutting questions into windows, and finding and scoring answers."""

from __future__ import annotations

import hashlib
import json
import re
import string
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tokenizers import Tokenizer, models, normalizers, pre_tokenizers
from tqdm import tqdm  # type: ignore[import-untyped]

LONGEST_ANSWER = 30
SPECIAL_TOKENS = ("[PAD]", "[UNK]", "[CLS]", "[SEP]")
TOKENS_VERSION = 1

#: Arrays with a row for each window: the model's inputs, `question` (an index), and `offsets`
#: (each token's characters in the context, or -1 for a token that is not of the context).
Windows = dict[str, NDArray[Any]]


class InputError(Exception):
    """A fault in the user's files or flags."""


@dataclass(frozen=True)
class Question:
    id: str
    text: str
    context: str
    answers: list[str]


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        data = path.read_bytes()
        return data.decode(json.detect_encoding(data))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"Cannot read {path}: save it as UTF-8 ({error})") from None


def read_questions(path: Path, version: str) -> list[Question]:
    try:
        questions = [
            Question(qa["id"], qa["question"], part["context"], [a["text"] for a in qa["answers"]])
            for article in json.loads(read_text(path))["data"]
            for part in article["paragraphs"]
            for qa in part["qas"]
        ]
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not JSON, or is cut short: {error}") from None
    except KeyError as error:
        raise InputError(f"{path} is not laid out as SQuAD is: an entry lacks {error}") from None
    except TypeError as error:
        raise InputError(f"{path} is not laid out as SQuAD is: {error}") from None
    if not questions:
        raise InputError(f"{path} holds no questions")
    for question in questions:
        if not all(
            isinstance(it, str) for it in (question.text, question.context, *question.answers)
        ):
            raise InputError(f"{path}: question {question.id} has a field that is not text")
        if version == "1.1" and not question.answers:
            raise InputError(f"{path}: question {question.id} has no answer: use --version 2.0")
    return questions


def read_vocabulary(path: Path) -> dict[str, int]:
    """A token's number is its line's. `splitlines` would also split at tokens such as U+2028."""
    lines = re.split(r"\r\n|\r|\n", read_text(path))
    vocabulary = {token: i for i, line in enumerate(lines) if (token := line.strip(" \t"))}
    missing = [token for token in SPECIAL_TOKENS if token not in vocabulary]
    if missing:
        raise InputError(f"{path} is not a BERT vocabulary: it lacks {', '.join(missing)}")
    if not lines[0].strip():
        raise InputError(f"{path} starts with a blank line, which shifts every token's number")
    return vocabulary


def make_tokenizer(vocabulary: dict[str, int]) -> Tokenizer:
    cased = any(token.isascii() and token.istitle() and token[0] != "[" for token in vocabulary)
    tokenizer = Tokenizer(models.WordPiece(vocabulary, unk_token="[UNK]"))
    tokenizer.normalizer = normalizers.BertNormalizer(lowercase=not cased)
    tokenizer.pre_tokenizer = pre_tokenizers.BertPreTokenizer()
    return tokenizer


@dataclass(frozen=True)
class Layout:
    seq_len: int
    query_len: int
    doc_stride: int

    def starts(self, tokens: int, room: int) -> Iterator[int]:
        """Where each window begins. They never leave a gap, however long the stride."""
        step = min(self.doc_stride, room)
        yield from range(0, max(tokens - room, 0) + step, step)


def make_windows(questions: list[Question], vocabulary: dict[str, int], layout: Layout) -> Windows:
    """Each window is `[CLS] question [SEP] part of the context [SEP]`, and then padding."""
    tokenizer = make_tokenizer(vocabulary)
    pad, _, cls, sep = (vocabulary[token] for token in SPECIAL_TOKENS)
    rows = []
    for index, question in enumerate(tqdm(questions, "Tokenizing", disable=None)):
        head = [cls, *tokenizer.encode(question.text).ids[: layout.query_len], sep]
        context = tokenizer.encode(question.context)
        room = layout.seq_len - len(head) - 1
        for start in layout.starts(len(context.ids), room):
            body = context.ids[start : start + room]
            padding = room - len(body)
            offsets = context.offsets[start : start + room]
            rows.append(
                {
                    "input_ids": [*head, *body, sep] + [pad] * padding,
                    "attention_mask": [1] * (layout.seq_len - padding) + [0] * padding,
                    "token_type_ids": [0] * len(head) + [1] * (len(body) + 1) + [0] * padding,
                    "offsets": [(-1, -1)] * len(head) + offsets + [(-1, -1)] * (padding + 1),
                    "question": index,
                }
            )
    return {name: np.array([row[name] for row in rows], np.int32) for name in rows[0]}


def cached_windows(
    path: Path, questions: list[Question], vocabulary: dict[str, int], layout: Layout
) -> tuple[Windows, bool]:
    """The windows, and whether `path` held them. A file made from other input is rewritten."""
    key = hashlib.sha256(
        ascii((TOKENS_VERSION, questions, vocabulary, layout)).encode()
    ).hexdigest()
    if path.exists():
        try:
            with np.load(path) as saved:
                if str(saved["key"]) == key:
                    return {name: saved[name] for name in saved.files if name != "key"}, True
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{path} is not a file of tokenized inputs: name another") from None
    windows = make_windows(questions, vocabulary, layout)
    arrays: dict[str, Any] = {"key": key, **windows}
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)
    return windows, False


def find_answers(
    questions: list[Question], windows: Windows, logits: NDArray[Any], may_abstain: bool
) -> list[str]:
    """`logits[window]` has a row for starts and one for ends. `[CLS]` stands for no answer."""
    answers = [""] * len(questions)
    best, null = np.full(len(questions), -np.inf), np.full(len(questions), np.inf)
    positions = np.arange(logits.shape[-1])
    lengths = positions[None, :] - positions[:, None] + 1
    short_enough = (lengths >= 1) & (lengths <= LONGEST_ANSWER)
    for index, offsets, (starts, ends) in zip(
        windows["question"], windows["offsets"], logits, strict=True
    ):
        inside = offsets[:, 0] >= 0
        allowed = short_enough & inside[:, None] & inside[None, :]
        scores = np.where(allowed, starts[:, None] + ends[None, :], -np.inf)
        first, last = np.unravel_index(scores.argmax(), scores.shape)
        null[index] = min(null[index], starts[0] + ends[0])
        if scores[first, last] > best[index]:
            best[index] = scores[first, last]
            answers[index] = questions[index].context[offsets[first, 0] : offsets[last, 1]]
    return ["" if may_abstain and null[i] > best[i] else it for i, it in enumerate(answers)]


def words_of(answer: str) -> list[str]:
    """SQuAD ignores case, punctuation and articles."""
    bare = answer.lower().translate(str.maketrans("", "", string.punctuation))
    return re.sub(r"\b(a|an|the)\b", " ", bare).split()


def f1_of(got: list[str], wanted: list[str]) -> float:
    shared = (Counter(got) & Counter(wanted)).total()
    return 2 * shared / (len(got) + len(wanted)) if got or wanted else 1.0


def score(questions: list[Question], answers: list[str]) -> tuple[float, float]:
    """Exact match and F1, in percent. Each question counts its closest reference answer."""
    exact = f1 = 0.0
    for question, answer in zip(questions, answers, strict=True):
        got = words_of(answer)
        references = [words for it in question.answers if (words := words_of(it))] or [[]]
        exact += got in references
        f1 += max(f1_of(got, wanted) for wanted in references)
    return 100 * exact / len(questions), 100 * f1 / len(questions)
