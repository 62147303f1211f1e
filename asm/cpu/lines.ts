/** The lines along one axis of a packed tensor, which is seen as [outer, length, inner]. */
@unmanaged
export class Lines {
  count: i32;
  length: i32;
  inner: i32;
  perItem: i32;

  first(item: i32): i32 {
    return item * this.perItem;
  }

  end(item: i32): i32 {
    return min((item + 1) * this.perItem, this.count);
  }

  /** The element at which a line starts, in a tensor whose axis has `length`. */
  start(line: i32, length: i32): usize {
    return <usize>((line / this.inner) * length) * <usize>this.inner + <usize>(line % this.inner);
  }
}
