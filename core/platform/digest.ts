import { createHash } from "node:crypto";

/** A short name for some content. Keys built from it identify weights, so it must not collide. */
export function digest(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("base64url").slice(0, 22);
}
