/** ONNX Runtime's two JavaScript builds. They are large, so they are installed on first use. */
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join, resolve } from "node:path";
import type { Argument, TypedArray } from "../core/index.ts";
import { run } from "../scripts/commands.ts";
import type { Case } from "./cases.ts";

export type PeerName = "onnxruntime-node" | "onnxruntime-web";

interface Library {
  Tensor: new (type: string, data: TypedArray, dims: readonly number[]) => unknown;
  InferenceSession: { create(model: string | Uint8Array, options: object): Promise<Session> };
  env: { wasm: { numThreads: number } };
}

interface Session {
  readonly outputNames: readonly string[];
  run(inputs: Record<string, unknown>): Promise<Record<string, { data: TypedArray }>>;
  release(): Promise<void>;
}

export interface Peer {
  run(): Promise<TypedArray[]>;
  release(): Promise<void>;
}

const VERSION = "1.31.1";
const FOLDER = resolve("node_modules/.cache/peers");
const TYPE_NAMES: Record<string, string> = { float: "float32", half: "float16", double: "float64" };

function load(name: PeerName): Library {
  if (!existsSync(join(FOLDER, "node_modules", name))) {
    mkdirSync(FOLDER, { recursive: true });
    run("npm", [
      "install",
      "--silent",
      "--ignore-scripts",
      "--prefix",
      FOLDER,
      `${name}@${VERSION}`,
    ]);
  }
  return createRequire(join(FOLDER, "index.js"))(name);
}

function createSession(
  library: Library,
  name: PeerName,
  file: string,
  options: object,
): Promise<Session> {
  if (name === "onnxruntime-node") return library.InferenceSession.create(file, options);
  const sideFiles = [`${file}.data`].filter(existsSync);
  const externalData = sideFiles.map((it) => ({ path: basename(it), data: readFileSync(it) }));
  return library.InferenceSession.create(readFileSync(file), { ...options, externalData });
}

export async function openPeer(
  name: PeerName,
  { file, inputs }: Case,
  threads: number | "webgpu",
): Promise<Peer> {
  const library = load(name);
  if (threads !== "webgpu") library.env.wasm.numThreads = threads;
  const where =
    threads === "webgpu" ? { executionProviders: [threads] } : { intraOpNumThreads: threads };
  const session = await createSession(library, name, file, { ...where, logSeverityLevel: 3 });
  const tensor = ({ shape, data }: Argument): unknown => {
    const type = shape.type.replace("_type", "");
    return new library.Tensor(TYPE_NAMES[type] ?? type, data, shape.lens);
  };
  const feeds = Object.fromEntries(Object.entries(inputs).map(([key, it]) => [key, tensor(it)]));
  return {
    async run() {
      const results = await session.run(feeds);
      return session.outputNames.map((output) => results[output].data);
    },
    release: () => session.release(),
  };
}
