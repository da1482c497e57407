import type { DriftEvent, DriftKind } from './events.ts';

/** Of one kind, for one event type. A producer that invents keys must not flood the drift topic. */
const MAX_NOTICES = 100;
const MAX_SUBJECTS = 50_000;

export type Notice = Omit<DriftEvent, 'version' | 'time'>;

/** Drift that changes no schema. A member tells of each once, however many records show it. */
export class Notices {
  private readonly told = new Map<string, Map<DriftKind, Set<string>>>();
  private subjects = 0;
  private waiting: Notice[] = [];

  get isEmpty(): boolean {
    return this.waiting.length === 0;
  }

  /** True the first time that it is asked. */
  isNews(type: string, kind: DriftKind, subject: string): boolean {
    if (this.subjects >= MAX_SUBJECTS) return false;
    let kinds = this.told.get(type);
    if (kinds === undefined) {
      kinds = new Map();
      this.told.set(type, kinds);
    }
    let subjects = kinds.get(kind);
    if (subjects === undefined) {
      subjects = new Set();
      kinds.set(kind, subjects);
    }
    if (subjects.size >= MAX_NOTICES || subjects.has(subject)) return false;
    subjects.add(subject);
    this.subjects++;
    return true;
  }

  add(notice: Notice): void {
    this.waiting.push(notice);
  }

  take(): Notice[] {
    const notices = this.waiting;
    this.waiting = [];
    return notices;
  }
}
