import { fail } from "../../../util/errors.ts";
import { Tensor } from "../../lowering/tensor.ts";
import type { Fields, Word } from "../kernel.ts";
import type { Tile } from "../tiles/tile.ts";

const isTile = (word: object): word is Tile => "key" in word || "builtin" in word;

/** Kernels count in signed 32 bits, and a size that wrapped would give a wrong answer in silence. */
function asWord(field: number | boolean): number {
  const word = Number(field) | 0;
  return word === Number(field)
    ? word
    : fail(`A size or stride of ${field} is past the limit on cpu, ${2 ** 31 - 1}`);
}

/** Kernels' parameters as a block of words, with notes of where addresses and handles must go. */
export class Image {
  readonly words: number[] = [];
  readonly tensors: Tensor[] = [];
  readonly tiles: Tile[] = [];
  readonly tensorPlaces: number[] = [];
  readonly tilePlaces: number[] = [];
  /** The words that hold offsets into the image itself. */
  readonly pointerPlaces: number[] = [];

  get bytes(): number {
    return 4 * this.words.length;
  }

  /** Appends a record or a list, and gives its offset in bytes. */
  add(record: Fields | readonly Word[]): number {
    const { words } = this;
    const fields: readonly Word[] = Array.isArray(record) ? record : Object.values(record);
    const start = words.length;
    for (const field of fields) words.push(typeof field === "object" ? 0 : asWord(field));
    for (let i = 0; i < fields.length; i++) {
      const field = fields[i];
      if (typeof field === "object") this.refer(start + i, field);
    }
    return 4 * start;
  }

  /** Writes the image at `address`, which is where `target` starts. */
  write(
    target: Int32Array,
    address: number,
    addressOf: (tensor: Tensor) => number,
    handles: readonly number[],
  ): void {
    target.set(this.words);
    for (const place of this.pointerPlaces) target[place] += address;
    for (const [i, place] of this.tensorPlaces.entries()) {
      target[place] = addressOf(this.tensors[i]);
    }
    for (const [i, place] of this.tilePlaces.entries()) target[place] = handles[i];
  }

  private refer(place: number, word: Exclude<Word, number | boolean>): void {
    if (word instanceof Tensor) {
      this.tensors.push(word);
      this.tensorPlaces.push(place);
    } else if (isTile(word)) {
      this.tiles.push(word);
      this.tilePlaces.push(place);
    } else {
      const offset = this.add(word);
      this.words[place] = offset;
      this.pointerPlaces.push(place);
    }
  }
}
