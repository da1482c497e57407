import { DEFAULTS, type Written } from './definition.ts';
import type { Node } from './node.ts';
import type { Plan, RoutePlan } from './plan.ts';

const MAX_TOPIC_LENGTH = 249;
const ILLEGAL_CHARACTER = /[^A-Za-z0-9._-]/u;
const LEGAL = 'Kafka allows only a-z, A-Z, 0-9, ".", "_" and "-"';
const TYPE = '{type}';
/** Stands in for a name that is missing or illegal, so that it is not reported again for each topic. */
const FALLBACK_NAME = 'name';

/** A route, with the nodes that its `output` keys come from: its own, or the top level's. */
export interface RouteOutput {
  readonly route: RoutePlan;
  nodeOf(key: string): Node;
}

interface Claim {
  readonly topic: string;
  readonly role: string;
  readonly node: Node;
}

export function checkName({ name }: Written, root: Node): string {
  if (name === undefined) return FALLBACK_NAME;
  return isLegal(name, root.at('name'), 'name is the prefix of topic names, and') ? name : FALLBACK_NAME;
}

export function fillName(template: string, name: string): string {
  return template.replaceAll('{name}', name);
}

export function ownTopics({ drift, quarantine }: Written, name: string): Plan['topics'] {
  return {
    schemaLog: fillName(drift?.log ?? DEFAULTS.driftTopics.log, name),
    drift: fillName(drift?.topic ?? DEFAULTS.driftTopics.topic, name),
    quarantine: fillName(quarantine?.topic ?? DEFAULTS.quarantine.topic, name),
    replayed: `${name}.replayed`,
  };
}

/** Every topic that the topology spells out must be legal, and have one use. */
export function checkTopics(
  { source, topics }: Pick<Plan, 'source' | 'topics'>,
  outputs: readonly RouteOutput[],
  root: Node,
): void {
  const written = (section: string, key: string) => root.child(section)?.child(key);
  const own = [
    { topic: topics.replayed, role: "replay's record of deliveries", node: undefined },
    { topic: topics.schemaLog, role: 'the schema log', node: written('drift', 'log') },
    { topic: topics.drift, role: 'the drift topic', node: written('drift', 'topic') },
    { topic: topics.quarantine, role: 'the quarantine', node: written('quarantine', 'topic') },
  ];
  const sources = source.topics.map((topic, index) => ({
    topic,
    role: 'a source',
    node: root.at('source', 'topics', index),
  }));
  const claims: Claim[] = [];
  // Default names come first, so that a clash is reported where a name was written.
  for (const { topic, role, node } of [
    ...own.filter((one) => !one.node),
    ...sources,
    ...own.filter((one) => one.node),
  ]) {
    claim(claims, { topic, role, node: node ?? root.at('name') });
  }
  const firstByTopic = new Map<string, RouteOutput>();
  for (const output of outputs) {
    const { topic } = output.route.output;
    const first = firstByTopic.get(topic);
    if (topic.includes(TYPE))
      isLegal(topic, output.nodeOf('topic'), 'the topic', topic.replaceAll(TYPE, 'x'.repeat(TYPE.length)));
    else if (first !== undefined) checkShared(first, output);
    else claim(claims, { topic, role: 'an output', node: output.nodeOf('topic') });
    if (first === undefined) firstByTopic.set(topic, output);
  }
}

function claim(claims: Claim[], wanted: Claim): void {
  if (!isLegal(wanted.topic, wanted.node, 'the topic')) return;
  const other = claims.find((earlier) => whyEqual(earlier, wanted) !== undefined);
  if (other === undefined) claims.push(wanted);
  else
    wanted.node.report(
      `${wanted.topic} cannot be ${wanted.role}: ${other.topic} is ${other.role}${whyEqual(other, wanted)}; give it another name`,
    );
}

function whyEqual(a: Claim, b: Claim): string | undefined {
  if (a.topic === b.topic) return '';
  if (a.topic.replaceAll('_', '.') === b.topic.replaceAll('_', '.')) return ', and Kafka takes "." and "_" as equal';
  const bothWritten = a.role !== 'a source' && b.role !== 'a source';
  return bothWritten && a.topic.toLowerCase() === b.topic.toLowerCase()
    ? ', and as files the two would be one'
    : undefined;
}

function checkShared(first: RouteOutput, other: RouteOutput): void {
  for (const key of ['format', 'widening', 'timestamps', 'partitions'] as const) {
    const [theirs, ours] = [first.route.output[key], other.route.output[key]];
    if (theirs === undefined || ours === undefined || theirs === ours) continue;
    const owner = first.route.pattern === '*' ? 'the top-level output' : `the route ${first.route.pattern}`;
    other
      .nodeOf(key)
      .report(
        `${other.route.output.topic} is shared with ${owner}, whose output.${key} is ${theirs}, not ${ours}; make them equal, or use two topics`,
      );
  }
}

function isLegal(name: string, node: Node, subject: string, filled = name): boolean {
  const fault = whyIllegal(filled);
  if (fault !== undefined) node.report(`${subject} ${JSON.stringify(name)} ${fault}`);
  return fault === undefined;
}

function whyIllegal(topic: string): string | undefined {
  const placeholder = /\{[^{}]*\}/.exec(topic)?.[0];
  if (placeholder !== undefined) return `has ${placeholder}; only {name}, and in an output {type}, are filled in`;
  const character = ILLEGAL_CHARACTER.exec(topic)?.[0];
  if (character !== undefined) return `has ${JSON.stringify(character)}; ${LEGAL}`;
  if (topic === '.' || topic === '..') return 'is a name that Kafka refuses';
  return topic.length > MAX_TOPIC_LENGTH ? `is longer than Kafka's ${MAX_TOPIC_LENGTH} characters` : undefined;
}
