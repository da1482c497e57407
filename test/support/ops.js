// Asks an ops port or a console, as Prometheus, Kubernetes or a browser would.
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, vi } from 'vitest';

const SAMPLE = /^([a-z_]+)(?:\{((?:[a-z]+="(?:[^"\\\n]|\\["\\n])*",?)+)\})? ([\d.e+-]+)$/;
const LABEL = /([a-z]+)="((?:[^"\\]|\\.)*)"/g;

/** Gives `{status, headers, body, json}`. Unlike `fetch`, it can set the Host header. */
export async function ask(base, path, { method, ...headers } = {}) {
  const response = await new Promise((resolve, reject) => {
    request(base, { path, method, headers, agent: false }, resolve).on('error', reject).end();
  });
  const body = await text(response);
  const json = response.headers['content-type'] === 'application/json' && body !== '' ? JSON.parse(body) : undefined;
  return { status: response.statusCode, headers: response.headers, body, json };
}

/** The address that a command prints once it listens, by loopback. */
export async function urlIn(readOutput) {
  const port = () => /(?:is|are) at http:\/\/[\d.]+:(\d+)/.exec(readOutput())?.[1];
  await vi.waitFor(() => expect(port(), readOutput()).toBeDefined(), { timeout: 60_000, interval: 20 });
  return `http://127.0.0.1:${port()}/`;
}

/** Waits until a panel's data has been read. */
export function readPanel(base, path) {
  const read = async () => (await ask(base, `/api/${path}`)).json.value;
  return vi.waitUntil(read, { timeout: 60_000, interval: 50 });
}

/** Reads /metrics, and fails on a line that Prometheus would refuse. */
export async function scrape(base) {
  const { body } = await ask(base, '/metrics');
  const lines = body.split('\n').filter((line) => line !== '' && !line.startsWith('# '));
  const samples = lines.map((line) => {
    expect(line).toMatch(SAMPLE);
    const [, name, pairs = '', value] = SAMPLE.exec(line);
    const labels = Object.fromEntries(
      [...pairs.matchAll(LABEL)].map(([, key, label]) => [key, JSON.parse(`"${label}"`)]),
    );
    return { name, labels, value: Number(value) };
  });
  expect(new Set(lines.map((line) => line.replace(/ \S+$/, ''))).size).toBe(lines.length);
  const named = (short) => samples.filter(({ name }) => name === `driftgate_${short}`);
  const sum = (short, wanted = {}) =>
    named(short)
      .filter(({ labels }) => Object.entries(wanted).every(([key, label]) => labels[key] === label))
      .reduce((total, { value }) => total + value, 0);
  return { body, named, sum };
}
