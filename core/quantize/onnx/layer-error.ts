import type { Argument } from "../../ir/argument.ts";

export interface LayerError {
  readonly node: string;
  readonly opType: string;
  /** The length of the error that quantizing this layer alone makes, over that of its output. */
  readonly relativeError: number;
  readonly largestError: number;
}

/** Compares a layer's quantized output with its exact one, over any number of batches. */
export class ErrorMeter {
  private signal = 0;
  private noise = 0;
  private largest = 0;

  constructor(
    private readonly node: string,
    private readonly opType: string,
  ) {}

  add(exact: Argument, quantized: Argument): void {
    const [wanted, got] = [exact.numbers(), quantized.numbers()];
    for (let i = 0; i < wanted.length; i++) {
      const error = Math.abs(got[i] - wanted[i]);
      this.signal += wanted[i] * wanted[i];
      this.noise += error * error;
      this.largest = Math.max(this.largest, error);
    }
  }

  get result(): LayerError {
    const { node, opType, signal, noise, largest } = this;
    const relativeError = noise === 0 ? 0 : Math.sqrt(noise / signal);
    return { node, opType, relativeError, largestError: largest };
  }
}
