import type { SchemaNode } from '../../drift/node.ts';
import { unitOf } from '../../formats/shape.ts';
import { resolveOptions } from '../../json/options.ts';
import { scalarReader, scalarWriter } from '../../json/scalars.ts';
import type { Scanner } from '../../json/scanner.ts';
import { type CalendarDate, Timestamp } from '../../json/values.ts';
import { DATE, TIMESTAMP, TIMESTAMP_NTZ } from '../../schema/types.ts';
import { NOTHING } from '../../wasm/layout.ts';
import type { NodeKind } from '../../wasm/nodes.ts';
import { AS_IT_IS, type Fit, Fitter, type FitterSettings } from '../fit/convert.ts';

const OPTIONS = resolveOptions();
const readDate = scalarReader(DATE, OPTIONS);
const TIMESTAMPS = {
  timestamp: { read: scalarReader(TIMESTAMP, OPTIONS), write: scalarWriter(TIMESTAMP) },
  timestamp_ntz: { read: scalarReader(TIMESTAMP_NTZ, OPTIONS), write: scalarWriter(TIMESTAMP_NTZ) },
};
const MILLISECOND_TEXT_BYTES = '"2024-03-01T06:30:00.123Z"'.length;

/** For a topic that counts times in days or milliseconds. It cuts what is finer and, in JSON, writes the count. */
export class CountedTimeFitter extends Fitter {
  private readonly writesCounts: boolean;

  constructor(settings: FitterSettings) {
    super(settings);
    this.writesCounts = settings.jsonNumbers === true;
  }

  override plainlyFits(node: SchemaNode, scanner: Scanner, start: number, end: number): boolean {
    const mayChange = this.writesCounts || end - start > MILLISECOND_TEXT_BYTES;
    if (mayChange && unitOf(node.definition.type) !== undefined) return false;
    return super.plainlyFits(node, scanner, start, end);
  }

  override plainKind(node: SchemaNode): NodeKind {
    return unitOf(node.definition.type) === undefined ? super.plainKind(node) : { kind: NOTHING };
  }

  override convert(node: SchemaNode, scanner: Scanner, start: number, end: number): Fit {
    if (unitOf(node.definition.type) === undefined) return super.convert(node, scanner, start, end);
    const fits = super.plainlyFits(node, scanner, start, end) || super.convert(node, scanner, start, end) === AS_IT_IS;
    if (!fits) return undefined;
    if (node.kind === 'date')
      return { text: String((readDate(scanner, start, end) as CalendarDate).days), exact: true };
    const { read, write } = TIMESTAMPS[node.kind as keyof typeof TIMESTAMPS];
    const { micros } = read(scanner, start, end) as Timestamp;
    const cut = ((micros % 1000n) + 1000n) % 1000n;
    if (this.writesCounts) return { text: String((micros - cut) / 1000n), exact: cut === 0n };
    return cut === 0n ? AS_IT_IS : { text: write(new Timestamp(micros - cut)), exact: false };
  }
}
