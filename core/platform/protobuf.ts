import { createRequire } from "node:module";
import type * as Protobuf from "protobufjs";

/** protobufjs's reflection. Few models need it, so it is loaded on first use. */
export function loadProtobuf(): typeof Protobuf {
  return createRequire(import.meta.url)("protobufjs");
}
