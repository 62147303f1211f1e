import type { Device } from "../device/device.ts";

/** Device buffers that a program's plans share by key. Each is freed when its last plan goes. */
export class SharedBuffers {
  private readonly entries = new Map<string, { buffer: GPUBuffer; users: number }>();

  constructor(private readonly device: Device) {}

  has(key: string): boolean {
    return this.entries.has(key);
  }

  acquire(key: string, create: () => GPUBuffer): GPUBuffer {
    const entry = this.entries.get(key) ?? { buffer: create(), users: 0 };
    this.entries.set(key, entry);
    entry.users++;
    return entry.buffer;
  }

  release(key: string): void {
    const entry = this.entries.get(key);
    if (!entry || --entry.users > 0) return;
    this.device.free(entry.buffer);
    this.entries.delete(key);
  }
}
