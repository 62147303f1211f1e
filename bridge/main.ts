/** The Node process behind Python: `bridge.js REPLY_PIPE SHARED_MEMORY`, with requests on stdin. */
import module from "node:module";
import { setFlagsFromString } from "node:v8";

// V8 optimises the compiler's many small functions on a thread that competes with the kernels.
// Inlining triples that work, and gains less than it costs.
setFlagsFromString("--no-turbo-inlining");

// From Node 22 on, V8 can keep the compiled bundle. It must be asked before the bundle loads, and
// told to write it, since we may be ended by a signal.
const cache = module as { enableCompileCache?(): unknown; flushCompileCache?(): void };
cache.enableCompileCache?.();
const { serve } = await import("./serve.ts");
cache.flushCompileCache?.();

serve(process.argv[2], process.argv[3]);
