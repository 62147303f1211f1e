/** NumPy's `.npy` files, and `.npz` archives of them. */
import { checkRankLimit } from "../import/shared/reader/limits.ts";
import { Argument } from "../ir/argument.ts";
import { bytesOf, type DType, isFloat, TYPES, viewAs } from "../ir/dtype.ts";
import { Shape } from "../ir/shape.ts";
import { fail, messageOf, withContext } from "../util/errors.ts";
import { range, roundUp } from "../util/lists.ts";

const MAGIC = "\x93NUMPY";
/** In version 1: the magic, two bytes of version, and two for the header's length. */
const PREFIX_BYTES = 10;
const HEADER_ALIGNMENT = 64;

const DESCRIPTORS = new Map<string, DType>([
  ["b1", "bool_type"],
  ["f2", "half_type"],
  ["f4", "float_type"],
  ["f8", "double_type"],
  ["i1", "int8_type"],
  ["i2", "int16_type"],
  ["i4", "int32_type"],
  ["i8", "int64_type"],
  ["u1", "uint8_type"],
  ["u2", "uint16_type"],
  ["u4", "uint32_type"],
  ["u8", "uint64_type"],
]);

export function isNpy(bytes: Uint8Array): boolean {
  return String.fromCharCode(...bytes.subarray(0, MAGIC.length)) === MAGIC;
}

export function decodeNpy(bytes: Uint8Array): Argument {
  if (!isNpy(bytes) || bytes.length < PREFIX_BYTES + 2) fail("it is not a .npy file");
  // After version 1, the header's length takes four bytes and not two.
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const isFirstVersion = bytes[MAGIC.length] === 1;
  const start = isFirstVersion ? PREFIX_BYTES : PREFIX_BYTES + 2;
  const end = start + (isFirstVersion ? view.getUint16(8, true) : view.getUint32(8, true));
  const { shape, bigEndian } = parseHeader(new TextDecoder().decode(bytes.subarray(start, end)));
  if (bytes.length < end + shape.bytes) {
    fail(`it is cut short: it has ${bytes.length} bytes of ${end + shape.bytes}`);
  }
  const data = new Uint8Array(bytes.subarray(end, end + shape.bytes));
  for (let at = 0; bigEndian && at < data.length; at += shape.typeSize) {
    data.subarray(at, at + shape.typeSize).reverse();
  }
  return new Argument(shape, viewAs(shape.type, data)).contiguous();
}

function parseHeader(header: string): { shape: Shape; bigEndian: boolean } {
  const [, order, code] = /'descr':\s*'([<>|=])([^']*)'/.exec(header) ?? [];
  const sizes = /'shape':\s*\(([\d\s,L]*)\)/.exec(header) ?? fail("its header is damaged");
  const type = DESCRIPTORS.get(code) ?? fail("it does not hold plain numbers or booleans");
  const lens = (sizes[1].match(/\d+/g) ?? []).map(Number);
  checkRankLimit(lens.length);
  const axes = range(lens.length);
  const columnMajor = /'fortran_order':\s*True/.test(header);
  const shape = Shape.permuted(type, lens, columnMajor ? axes.toReversed() : axes);
  return { shape, bigEndian: order === ">" };
}

/** A type that NumPy lacks is widened, exactly, to float32 or int16. */
export function encodeNpy(arg: Argument): Uint8Array {
  const { type, lens, subShapes } = arg.shape;
  if (subShapes) fail("a tuple or a sequence has no form in a .npy file");
  const code = [...DESCRIPTORS].find(([, it]) => it === type)?.[0];
  if (!code) {
    const wider = arg.shape.withType(isFloat(type) ? "float_type" : "int16_type");
    return encodeNpy(Argument.from(wider, arg.values()));
  }
  const descriptor = (TYPES[type].bytes === 1 ? "|" : "<") + code;
  const sizes = lens.length === 1 ? `${lens[0]},` : lens.join(", ");
  const fields = `{'descr': '${descriptor}', 'fortran_order': False, 'shape': (${sizes}), }`;
  const length = roundUp(PREFIX_BYTES + fields.length + 1, HEADER_ALIGNMENT) - PREFIX_BYTES;
  const prefix = MAGIC + String.fromCharCode(1, 0, length & 0xff, length >> 8);
  const header = `${prefix}${fields.padEnd(length - 1)}\n`;

  const data = bytesOf(arg.contiguous().data);
  const bytes = new Uint8Array(header.length + data.length);
  bytes.set(Array.from(header, (character) => character.charCodeAt(0)));
  bytes.set(data, header.length);
  return bytes;
}

export async function decodeNpz(bytes: Uint8Array): Promise<Map<string, Argument>> {
  const { unzipSync } = await import("fflate");
  let members: Record<string, Uint8Array>;
  try {
    members = unzipSync(bytes);
  } catch (error) {
    return fail(`it is not a .npz file, or it is damaged (${messageOf(error)})`);
  }
  const arrays = Object.entries(members).map(([name, member]) => {
    try {
      return [name.replace(/\.npy$/, ""), decodeNpy(member)] as const;
    } catch (error) {
      throw withContext(name, error);
    }
  });
  return new Map(arrays);
}

export async function encodeNpz(arrays: ReadonlyMap<string, Argument>): Promise<Uint8Array> {
  const { zipSync } = await import("fflate");
  const members = [...arrays].map(([name, arg]) => [`${name}.npy`, encodeNpy(arg)]);
  return zipSync(Object.fromEntries(members), { level: 0 });
}
