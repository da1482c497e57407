type Arrival<T> = { source: AsyncIterator<T>; result: IteratorResult<T> } | { error: unknown };

/**
 * Merges sources in the order that their items come, holding at most one item of each. `Promise.race` would do the
 * same, but keeps every winner in memory for as long as one source stays silent.
 */
export class Arrivals<T> {
  private readonly arrived: Arrival<T>[] = [];
  private open = 0;
  private wake = () => {};

  /** May be called while reading. */
  add(source: AsyncIterator<T>): void {
    this.open++;
    source
      .next()
      .then(
        (result) => this.arrived.push({ source, result }),
        (error) => this.arrived.push({ error }),
      )
      .then(() => this.wake());
  }

  /** Ends when every source has, or with the first error. */
  async *read(): AsyncGenerator<T> {
    while (this.open > 0) {
      const arrival = this.arrived.shift();
      if (arrival === undefined) {
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
        continue;
      }
      if ('error' in arrival) throw arrival.error;
      this.open--;
      if (arrival.result.done) continue;
      yield arrival.result.value;
      this.add(arrival.source);
    }
  }
}
