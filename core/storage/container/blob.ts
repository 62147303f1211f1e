import { crc32 } from "../../platform/codecs.ts";
import type { Pacer } from "../../util/pacer.ts";
import { type BlobReader, damaged, PIECE_BYTES } from "./layout.ts";

/** Bytes in a file. They are checked the first time that they are read. */
export class StoredBlob {
  private verified = false;

  constructor(
    readonly length: number,
    private readonly checksum: number,
    private readonly reader: BlobReader,
  ) {}

  read(): Uint8Array {
    const bytes = new Uint8Array(this.length);
    this.readInto(bytes);
    return bytes;
  }

  readInto(target: Uint8Array): void {
    const bytes = target.subarray(0, this.length);
    this.reader(bytes, 0);
    if (!this.verified) this.accept(crc32(bytes));
  }

  /** Checks a blob that nothing has read yet, through `scratch`, which holds one piece. */
  async verify(scratch: Uint8Array, pacer: Pacer): Promise<void> {
    if (this.verified) return;
    let crc = 0;
    for (let done = 0; done < this.length; done += PIECE_BYTES) {
      const piece = scratch.subarray(0, this.length - done);
      this.reader(piece, done);
      crc = crc32(piece, crc);
      if (pacer.due) await pacer.pause();
    }
    this.accept(crc);
  }

  private accept(crc: number): void {
    if (crc !== this.checksum) damaged("its tensor data fails its checksum");
    this.verified = true;
  }
}
