/** Lets a loop sleep until something that it depends on has changed. One loop waits on it at a time. */
export class Wakeup {
  private resolve: (() => void) | undefined;
  private timer: NodeJS.Timeout | undefined;

  wait(timeoutMs?: number): Promise<void> {
    return new Promise((resolve) => {
      this.resolve = resolve;
      if (timeoutMs !== undefined) this.timer = setTimeout(this.notify, timeoutMs);
    });
  }

  readonly notify = (): void => {
    clearTimeout(this.timer);
    this.resolve?.();
    this.resolve = undefined;
  };
}
