import type { Shape } from "../ir/shape.ts";
import { sameList } from "../util/lists.ts";

/** Notices inputs that grow by the same amount from run to run, as a decoder's cache does. */
export class ShapeForecast {
  private latest: readonly Shape[] = [];
  private growth: readonly number[] = [];

  /** Takes in a run's shapes. If they keep up a steady growth, it gives those of the next run. */
  next(shapes: readonly Shape[]): Shape[] | undefined {
    const { latest } = this;
    if (shapes.every((shape, i) => latest[i]?.sameValues(shape))) return undefined;
    this.latest = shapes;
    if (!shapes.every((shape, i) => latest[i]?.ndim === shape.ndim && !shape.subShapes)) {
      return undefined;
    }
    const steps = shapes.map((shape, i) =>
      shape.lens.map((len, axis) => len - latest[i].lens[axis]),
    );
    const growth = steps.flat();
    const steady = sameList(growth, this.growth) && growth.every((step) => step >= 0);
    this.growth = growth;
    if (!steady) return undefined;
    return shapes.map((shape, i) =>
      shape.withLens(shape.lens.map((len, axis) => len + steps[i][axis])),
    );
  }
}
