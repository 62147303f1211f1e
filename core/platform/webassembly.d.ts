/** The part of the WebAssembly API that we use. TypeScript only declares it with the DOM. */
declare namespace WebAssembly {
  class Module {
    constructor(bytes: Uint8Array);
    static exports(module: Module): { name: string; kind: string }[];
  }

  class Instance {
    constructor(module: Module, imports?: Record<string, unknown>);
    readonly exports: Record<string, unknown>;
  }

  class Memory {
    constructor(limits: { initial: number; maximum?: number; shared?: boolean });
    readonly buffer: ArrayBuffer;
    grow(pages: number): number;
  }

  class Table {
    constructor(limits: { element: "anyfunc"; initial: number });
    readonly length: number;
    grow(entries: number): number;
    set(index: number, entry: unknown): void;
  }

  function validate(bytes: Uint8Array): boolean;
}
