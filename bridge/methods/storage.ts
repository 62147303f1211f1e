import type { Program } from "../../core/api/program.ts";
import * as storage from "../../core/api/storage.ts";
import type { Argument } from "../../core/ir/argument.ts";
import type { Methods } from "../method.ts";

type Format = storage.SaveOptions["format"];

export const storageMethods: Methods = {
  save: ({ signal }, program: Program, file: string, format: Format) =>
    storage.save(program, file, { format, signal }),
  load: ({ signal }, file: string, format: Format) => storage.load(file, { format, signal }),
  saveBuffer: ({ signal }, program: Program) => storage.saveBuffer(program, { signal }),
  loadBuffer: ({ signal }, bytes: Uint8Array) => storage.loadBuffer(bytes, { signal }),
  saveArgument: ({ signal }, arg: Argument, file: string) =>
    storage.saveArgument(arg, file, { signal }),
  loadArgument: (_, file: string) => storage.loadArgument(file),

  createMd5: () => new storage.Md5(),
  updateMd5: (_, hash: storage.Md5, bytes: Uint8Array) => void hash.update(bytes),
  hexDigest: (_, hash: storage.Md5) => hash.hexDigest(),
  toHexString: (_, range: Argument, lsb: boolean) => storage.toHexString(range, lsb),
};
