/** Literals and arguments in a container. */
import { SMALLEST_WEIGHT } from "../import/onnx/file/skim.ts";
import { checkRankLimit } from "../import/shared/reader/limits.ts";
import { Argument } from "../ir/argument.ts";
import { bytesOf, type DType, viewAs } from "../ir/dtype.ts";
import { Literal, type Storage, uniqueStorageKey } from "../ir/literal.ts";
import { Shape } from "../ir/shape.ts";
import { shapeFromPlain, shapeToPlain } from "../ir/shape-data.ts";
import { fail } from "../util/errors.ts";
import { memo } from "../util/lists.ts";
import { asCount, asFields, asList } from "../util/untrusted.ts";
import type { ContainerReader, ContainerWriter } from "./container/index.ts";

export function readShape(plain: unknown): Shape {
  const shape = shapeFromPlain(plain);
  checkRankLimit(shape.ndim);
  return shape;
}

function readTensorShape(plain: unknown): Shape {
  const shape = readShape(plain);
  const valid = !shape.dynamic && shape.type !== "tuple_type";
  return valid ? shape : fail(`a tensor cannot have the shape {${shape}}`);
}

/** Literals that view the same storage share one blob. */
export function literalWriter(container: ContainerWriter): (literal: Literal) => object {
  const blobs = new Map<string, number>();
  return ({ shape, storage, offset }) => {
    const add = (): number => container.addBlob(() => bytesOf(storage.load()));
    const blob = memo(blobs, `${shape.type} ${storage.key}`, add);
    return { shape: shapeToPlain(shape), blob, offset };
  };
}

/** With `lazy`, weights stay in the file until a target packs them. */
export function literalReader(
  container: ContainerReader,
  lazy: boolean,
): (plain: unknown) => Literal {
  const storages = new Map<string, Storage>();

  function open(type: DType, number: number): Storage {
    const blob = container.claim(type, number);
    const load: Storage["load"] = () => viewAs(type, blob.read());
    if (lazy && blob.length >= SMALLEST_WEIGHT) {
      const loadInto = (target: Uint8Array): void => blob.readInto(target);
      return { key: uniqueStorageKey(), bytes: blob.length, load, loadInto };
    }
    const data = load();
    return Literal.of(new Argument(new Shape(type, [data.length]), data)).storage;
  }

  return (plain) => {
    const fields = asFields(plain, "a literal");
    const shape = readTensorShape(fields.shape);
    const [blob, offset] = [asCount(fields.blob, "blob"), asCount(fields.offset, "offset")];
    const storage = memo(storages, `${shape.type} ${blob}`, () => open(shape.type, blob));
    if (shape.bytes > 0 && offset * shape.typeSize + shape.bytes > storage.bytes) {
      fail(`a literal of shape {${shape}} reaches beyond its data`);
    }
    return new Literal(shape, storage, shape.bytes > 0 ? offset : 0);
  };
}

export function writeArgument(arg: Argument, container: ContainerWriter): object {
  const { shape, data, subArguments } = arg;
  if (subArguments) return { tuple: subArguments.map((it) => writeArgument(it, container)) };
  const blob = container.addBlob(() => bytesOf(data.subarray(0, shape.span)));
  return { shape: shapeToPlain(shape), blob };
}

export function readArgument(plain: unknown, container: ContainerReader): Argument {
  const fields = asFields(plain, "an argument");
  if (fields.tuple) {
    return Argument.tuple(asList(fields.tuple, "tuple").map((it) => readArgument(it, container)));
  }
  const shape = readTensorShape(fields.shape);
  const data = container.readArray(shape.type, fields.blob);
  if (data.length !== shape.span) fail(`its data does not fit the shape {${shape}}`);
  return new Argument(shape, data);
}
