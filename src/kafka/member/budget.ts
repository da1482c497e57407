/** Bounds the bytes that all partitions hold together. Those who wait are served in turn. */
export class Budget {
  private free: number;
  private readonly waiting: { readonly bytes: number; admit(): void }[] = [];

  constructor(bytes: number) {
    this.free = bytes;
  }

  /** The last one admitted may overdraw it, so no size is too large. */
  take(bytes: number): Promise<void> {
    return new Promise((admit) => {
      this.waiting.push({ bytes, admit });
      this.give(0);
    });
  }

  /** A negative number takes more, without waiting. */
  give(bytes: number): void {
    this.free += bytes;
    while (this.free > 0) {
      const next = this.waiting.shift();
      if (next === undefined) return;
      this.free -= next.bytes;
      next.admit();
    }
  }
}
