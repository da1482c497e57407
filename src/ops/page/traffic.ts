import type { Scope, TrafficView } from '../console/views.ts';
import { drawChart } from './chart.ts';
import { byId, redraw, text } from './dom.ts';
import { counted, formatCount } from './format.ts';

export function showTraffic(traffic: TrafficView | undefined, scope: Scope): void {
  byId('traffic').hidden = traffic === undefined;
  if (traffic === undefined) return;
  // Offsets also count the markers of a producer's transactions, and what compaction has removed.
  const throughput = scope === 'member' ? 'records a second' : 'offsets a second';
  showChart('throughput', traffic, 'perSecond', throughput, `committed by this ${scope}`);
  showChart('lag', traffic, 'lag', 'behind', describePartitions(traffic));
}

function showChart(id: string, traffic: TrafficView, figure: 'perSecond' | 'lag', unit: string, note: string): void {
  const samples = traffic.points.map((point) => ({ atMs: point.atMs, value: point[figure] }));
  const width = byId(id).clientWidth;
  redraw(id, [samples, width], () => [
    text(
      'p.figure',
      text('strong', formatCount(samples.at(-1)?.value)),
      text('span.unit', ` ${unit} `),
      text('span.muted', note),
    ),
    drawChart(samples, traffic.nowMs, width, unit),
  ]);
}

function describePartitions({ partitions }: TrafficView): string {
  const [worst] = partitions.toSorted((a, b) => b.lag - a.lag);
  if (worst === undefined) return '';
  const count = counted(partitions.length, 'partition');
  return worst.lag === 0 ? count : `${count}; most in ${worst.topic}/${worst.partition}: ${formatCount(worst.lag)}`;
}
