import { formatType } from '../schema/format.ts';
import { formatPath, startsWithPath } from '../schema/path.ts';
import { closest } from '../schema/suggest.ts';
import type { DataType, StructType } from '../schema/types.ts';
import type { Node } from './node.ts';
import type { EnvelopePlan } from './plan.ts';

const CONTAINERS = ['struct', 'map', 'array'];
/** Spark users declare a nested object as STRING, to parse it in a second step. */
const OPAQUE = ['string', 'void'];

/** The type and payload paths must be able to exist in the envelope. They need not be listed in it. */
export function checkEnvelope({ schema, type, payload }: EnvelopePlan, node: Node): void {
  const typePaths = 'paths' in type ? type.paths : [];
  const used = new Set([...typePaths, payload].map(formatPath));
  for (const [index, path] of typePaths.entries()) {
    const place = node.at('type', index);
    if (startsWithPath(payload, path)) {
      place.report(
        `envelope.type cannot be ${formatPath(path)}, which holds the payload; name the field that holds the type`,
      );
    }
    const declared = follow(schema, path, { place, used, through: [...OPAQUE, 'map'] });
    if (declared !== undefined && [...CONTAINERS, 'binary'].includes(declared.kind)) {
      place.report(
        `envelope.type names ${formatPath(path)}, which is ${formatType(declared)}; name a field of text, or a number`,
      );
    }
  }
  if (payload.length === 0) return;
  const declared = follow(schema, payload, { place: node.at('payload'), used, through: OPAQUE });
  if (declared !== undefined && ![...CONTAINERS, ...OPAQUE].includes(declared.kind)) {
    node
      .at('payload')
      .report(
        `envelope.payload names ${formatPath(payload)}, which is ${formatType(declared)}; declare it as STRING or STRUCT`,
      );
  }
}

interface Search {
  readonly place: Node;
  /** The paths that the envelope's keys name. A field among them is not what a misspelt path meant. */
  readonly used: ReadonlySet<string>;
  /** The kinds, beside STRUCT, that the path may lead into. */
  readonly through: readonly string[];
}

/** The declared type at a path, where the schema lists one. */
function follow(schema: StructType, path: readonly string[], { place, used, through }: Search): DataType | undefined {
  let type: DataType = schema;
  for (const [depth, name] of path.entries()) {
    const parent = path.slice(0, depth);
    if (type.kind !== 'struct') {
      if (through.includes(type.kind)) return undefined;
      return place.report(
        `${formatPath(parent)} is ${formatType(type)}, so it has no field ${name}; declare it as a STRUCT`,
      );
    }
    const field: StructType['fields'][number] | undefined = type.fields.find((candidate) => candidate.name === name);
    if (field === undefined) {
      const spare = type.fields
        .filter((other) => ['string', 'struct'].includes(other.type.kind))
        .map((other) => other.name)
        .filter((other) => !used.has(formatPath([...parent, other])));
      const meant = closest(name.normalize('NFKC'), spare);
      if (meant === undefined) return undefined;
      const suggestion = formatPath([...parent, meant, ...path.slice(depth + 1)]);
      return place.report(
        `envelope.schema has no field ${formatPath([...parent, name])}; did you mean ${suggestion}? If not, add the field to it`,
      );
    }
    type = field.type;
  }
  return type;
}
