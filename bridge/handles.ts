/** The objects for which Python holds proxies. An object has one number for as long as it is held. */
import { fail } from "../core/util/errors.ts";

interface Entry {
  readonly id: number;
  readonly value: object;
  proxies: number;
}

export class Handles {
  private readonly byId = new Map<number, Entry>();
  private readonly byValue = new Map<object, Entry>();
  private lastId = 0;

  /** `dispose` is called when an object's last proxy has gone. */
  constructor(private readonly dispose: (value: object) => void) {}

  get size(): number {
    return this.byId.size;
  }

  /** Counts one more proxy. */
  hold(value: object): number {
    const entry = this.byValue.get(value) ?? { id: ++this.lastId, value, proxies: 0 };
    entry.proxies++;
    this.byId.set(entry.id, entry);
    this.byValue.set(value, entry);
    return entry.id;
  }

  get(id: number): object {
    return this.byId.get(id)?.value ?? fail(`The object numbered ${id} has been released`);
  }

  release(id: number): void {
    const entry = this.byId.get(id);
    if (!entry || --entry.proxies > 0) return;
    this.byId.delete(id);
    this.byValue.delete(entry.value);
    this.dispose(entry.value);
  }
}
