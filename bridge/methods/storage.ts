import * as storage from "../../core/api/storage.ts";
import { checkFormat, type Format } from "../../core/storage/container/index.ts";
import * as is from "../kinds.ts";
import { type Methods, method } from "../method.ts";

const isFormat: is.Kind<Format> = (value, what) => checkFormat(is.string(value, what) as Format);
const isMd5 = is.instance("an Md5", storage.Md5);

export const storageMethods: Methods = {
  save: method([is.program, is.systemString, isFormat], ({ signal }, program, file, format) =>
    storage.save(program, file, { format, signal }),
  ),
  load: method([is.systemString, isFormat], ({ signal }, file, format) =>
    storage.load(file, { format, signal }),
  ),
  saveBuffer: method([is.program], ({ signal }, program) =>
    storage.saveBuffer(program, { signal }),
  ),
  loadBuffer: method([is.bytes], ({ signal }, bytes) => storage.loadBuffer(bytes, { signal })),
  saveArgument: method([is.argument, is.systemString], ({ signal }, arg, file) =>
    storage.saveArgument(arg, file, { signal }),
  ),
  loadArgument: method([is.systemString], (_, file) => storage.loadArgument(file)),

  createMd5: method([], () => new storage.Md5()),
  updateMd5: method([isMd5, is.bytes], (_, hash, bytes) => void hash.update(bytes)),
  hexDigest: method([isMd5], (_, hash) => hash.hexDigest()),
  toHexString: method([is.hostTensor, is.boolean], (_, range, lsb) =>
    storage.toHexString(range, lsb),
  ),
};
