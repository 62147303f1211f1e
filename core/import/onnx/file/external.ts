/** The files that hold a model's tensors. */
import { HeldFile } from "../../../platform/held-file.ts";
import { pathInside } from "../../../platform/paths.ts";
import { fail, withContext } from "../../../util/errors.ts";
import { memo } from "../../../util/lists.ts";
import { describeLookalike } from "../../shared/reader/lookalikes.ts";
import type { TensorProto } from "./proto.ts";
import { OWN_FILE, SMALLEST_WEIGHT } from "./skim.ts";

/** A model up to this size is read at once, and then no longer depends on its files. */
export const LARGEST_RESIDENT_MODEL = 32 * 2 ** 20;

export interface Extent {
  readonly file: HeldFile;
  readonly offset: number;
  /** Whether the file stays open, so that the bytes can be read later. */
  readonly held: boolean;
}

export class ExternalData {
  private readonly files = new Map<string, HeldFile>();
  private readonly held = new Set<HeldFile>();
  private residentBytes = 0;

  constructor(
    private readonly folder: string | undefined,
    ownFile?: HeldFile,
  ) {
    if (ownFile) this.files.set(OWN_FILE, ownFile);
  }

  /** Where the tensor's `length` bytes lie. */
  locate(tensor: TensorProto, length: number): Extent {
    const entries = new Map(tensor.externalData.map(({ key, value }) => [key, value]));
    const location = entries.get("location") || fail("its external data has no location");
    const offset = Number(entries.get("offset") ?? 0);
    const stated = Number(entries.get("length") ?? length);
    if (stated !== length) fail(`it has ${stated} bytes of data, but its shape needs ${length}`);
    try {
      if (!Number.isSafeInteger(offset) || offset < 0) fail("the offset is not valid");
      const file = memo(this.files, location, () => this.open(location));
      if (offset + length > file.size) {
        const sizes = `it has ${file.size} bytes of at least ${offset + length}`;
        fail(describeLookalike(file) ?? `it is truncated: ${sizes}; download it again`);
      }
      return { file, offset, held: this.hold(file, length) };
    } catch (error) {
      throw location === OWN_FILE ? error : withContext(`external data "${location}"`, error);
    }
  }

  /** Closes the files that no tensor still needs; or all of them, if the model was refused. */
  release(all: boolean): void {
    for (const file of this.files.values()) if (all || !this.held.has(file)) file.close();
  }

  private open(location: string): HeldFile {
    if (this.folder === undefined) fail("give the folder that holds it as external_data_path");
    const path = pathInside(this.folder, location);
    try {
      return new HeldFile(path);
    } catch (error) {
      throw withContext(`the model needs it at ${path}`, error);
    }
  }

  private hold(file: HeldFile, length: number): boolean {
    const fits = Math.max(file.size, this.residentBytes + length) <= LARGEST_RESIDENT_MODEL;
    const held = !fits && length >= SMALLEST_WEIGHT;
    if (held) this.held.add(file);
    else this.residentBytes += length;
    return held;
  }
}
