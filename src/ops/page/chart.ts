import { svg } from './dom.ts';
import { formatClock, formatCompact, formatCount } from './format.ts';

export interface Sample {
  readonly atMs: number;
  /** Undefined makes a gap in the line. */
  readonly value: number | undefined;
}

const HEIGHT = 132;
const MARGIN = { top: 8, right: 4, bottom: 20, left: 40 };
const MIN_SPAN_MS = 60_000;

interface Scale {
  x(atMs: number): number;
  y(value: number): number;
}

/** An area chart from zero up, `width` pixels wide. */
export function drawChart(samples: readonly Sample[], nowMs: number, width: number, unit: string): SVGElement {
  const fromMs = Math.min(samples[0]?.atMs ?? nowMs, nowMs - MIN_SPAN_MS);
  const peak = Math.max(0, ...samples.map(({ value }) => value ?? 0));
  const top = roundUp(peak);
  const right = width - MARGIN.right;
  const scale: Scale = {
    x: (atMs) => MARGIN.left + ((atMs - fromMs) / (nowMs - fromMs)) * (right - MARGIN.left),
    y: (value) => MARGIN.top + (1 - value / top) * (HEIGHT - MARGIN.top - MARGIN.bottom),
  };
  const grid = [0, top / 2, top].flatMap((value) => [
    svg('line.grid', { x1: MARGIN.left, x2: right, y1: scale.y(value), y2: scale.y(value) }),
    svg('text', { x: MARGIN.left - 8, y: scale.y(value) + 4, 'text-anchor': 'end' }, formatCompact(value)),
  ]);
  const clock = (atMs: number, anchor: string, zone = '') =>
    svg('text', { x: scale.x(atMs), y: HEIGHT - 3, 'text-anchor': anchor }, formatClock(atMs) + zone);
  const label = `From ${formatClock(fromMs)} to ${formatClock(nowMs)} UTC, the peak was ${formatCount(peak)} ${unit}.`;
  const chart = svg(
    'svg.chart',
    { viewBox: `0 0 ${width} ${HEIGHT}`, height: HEIGHT, role: 'img', 'aria-label': label },
    ...grid,
    clock(fromMs, 'start'),
    clock((fromMs + nowMs) / 2, 'middle'),
    clock(nowMs, 'end', ' UTC'),
    ...stretchesOf(samples).flatMap((stretch) => drawStretch(stretch, scale)),
  );
  addReadout(chart, samples, scale, width, unit);
  return chart;
}

/** To an even number of 1, 10, 100…, so that the middle line is round too. */
function roundUp(peak: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, peak)));
  return power * ([2, 4, 6, 8].find((factor) => factor * power >= peak) ?? 10);
}

function stretchesOf(samples: readonly Sample[]): Sample[][] {
  const stretches: Sample[][] = [[]];
  for (const sample of samples) {
    if (sample.value === undefined) stretches.push([]);
    else stretches[stretches.length - 1].push(sample);
  }
  return stretches.filter((stretch) => stretch.length > 0);
}

function drawStretch(stretch: readonly Sample[], { x, y }: Scale): SVGElement[] {
  const line = stretch.map(({ atMs, value = 0 }) => `${x(atMs).toFixed(1)},${y(value).toFixed(1)}`).join(' ');
  const floor = `${x(stretch[stretch.length - 1].atMs)},${y(0)} ${x(stretch[0].atMs)},${y(0)}`;
  return [svg('polygon.area', { points: `${line} ${floor}` }), svg('polyline.line', { points: line })];
}

/** Shows the sample nearest to the pointer. */
function addReadout(chart: SVGElement, samples: readonly Sample[], { x, y }: Scale, width: number, unit: string): void {
  const readout = chart.appendChild(svg('g.readout'));
  chart.addEventListener('pointerleave', () => readout.replaceChildren());
  chart.addEventListener('pointermove', ({ clientX }) => {
    const pointer = clientX - chart.getBoundingClientRect().left;
    const distance = ({ atMs }: Sample) => Math.abs(x(atMs) - pointer);
    const [nearest] = samples.toSorted((a, b) => distance(a) - distance(b));
    if (nearest?.value === undefined) return;
    const at = x(nearest.atMs);
    const side = at > width / 2 ? { x: at - 8, 'text-anchor': 'end' } : { x: at + 8 };
    readout.replaceChildren(
      svg('circle', { cx: at, cy: y(nearest.value), r: 4 }),
      svg(
        'text',
        { ...side, y: MARGIN.top + 14 },
        `${formatCount(nearest.value)} ${unit} at ${formatClock(nearest.atMs)}`,
      ),
    );
  });
}
