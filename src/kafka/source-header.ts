import type { Origin } from '../drift/events.ts';
import { ZERO } from '../json/bytes.ts';
import { SOURCE_HEADER } from '../pipeline/header-names.ts';
import { formatOrigin, type TopicOrigin } from './headers.ts';
import { type EncodedHeaders, encodeHeaders } from './records/headers.ts';

/**
 * Adds `driftgate.source` to an output's own headers. From one record to the next only the offset's digits change, as a
 * rule, so those are written over the last ones.
 */
export class SourceHeader {
  private readonly own: EncodedHeaders;
  private last: { origin: TopicOrigin; digits: number; headers: EncodedHeaders } | undefined;

  constructor(own: EncodedHeaders) {
    this.own = own;
  }

  /** The result is good until the next call. */
  with(of: Origin, index: number | undefined): EncodedHeaders {
    const origin = (index === undefined ? of : { ...of, index: of.index ?? index }) as TopicOrigin;
    const { last } = this;
    const digits = countDigits(origin.offset);
    if (last === undefined || last.digits !== digits || !differInOffsetOnly(last.origin, origin)) {
      const bytes = Buffer.concat([this.own.bytes, encodeHeaders([[SOURCE_HEADER, formatOrigin(origin)]]).bytes]);
      this.last = { origin, digits, headers: { count: this.own.count + 1, bytes } };
      return this.last.headers;
    }
    const { bytes } = last.headers;
    for (let rest = origin.offset, at = bytes.length - 1; at >= bytes.length - digits; rest = Math.floor(rest / 10)) {
      bytes[at--] = ZERO + (rest % 10);
    }
    return last.headers;
  }
}

function differInOffsetOnly(a: TopicOrigin, b: TopicOrigin): boolean {
  return a.topic === b.topic && a.partition === b.partition && a.index === undefined && b.index === undefined;
}

function countDigits(offset: number): number {
  let digits = 1;
  for (let limit = 10; offset >= limit; limit *= 10) digits++;
  return digits;
}
