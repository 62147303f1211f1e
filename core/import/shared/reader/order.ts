/** Sorts the nodes of a model's graph. */

export interface Order<T> {
  /** Each comes after those that it needs, unless there is a cycle. */
  readonly nodes: readonly T[];
  readonly cycleThrough?: T;
}

/** Depth first, which keeps an order that is already valid. Graphs can be too deep to recurse. */
export function dependencyOrder<T>(
  roots: readonly T[],
  needs: (node: T) => readonly T[],
): Order<T> {
  const [entered, done] = [new Set<T>(), new Set<T>()];
  const stack = roots.toReversed();
  let cycleThrough: T | undefined;
  for (let node = stack.pop(); node !== undefined; node = stack.pop()) {
    if (entered.has(node)) {
      done.add(node);
      continue;
    }
    entered.add(node);
    stack.push(node);
    for (const producer of needs(node).toReversed()) {
      if (!entered.has(producer)) stack.push(producer);
      else if (!done.has(producer)) cycleThrough = producer;
    }
  }
  return { nodes: [...done], cycleThrough };
}
