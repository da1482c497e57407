import {
  type Alias,
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  type ParsedNode,
  parseDocument,
  type YAMLMap,
} from 'yaml';
import { type Content, type Entry, Node } from './node.ts';
import type { Range, Source } from './problems.ts';
import { reportSyntaxErrors, UNQUOTED_BANG, UNQUOTED_STAR } from './syntax.ts';
import { type Environment, fillVariables } from './variables.ts';

const NULL_WORD = /^(?:|~|null|Null|NULL)$/;
const MERGE_KEY = '<<';

/** Parses YAML and fills variables into its values. Throws a TopologyError where the YAML itself is broken. */
export function readDocument(source: Source, env: Environment): Node {
  const document = parseDocument(source.text, { schema: 'failsafe', prettyErrors: false, uniqueKeys: false });
  reportSyntaxErrors(source, [
    ...document.errors,
    ...document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED'),
  ]);
  source.throwProblems();
  return new Converter(source, document, env).convert(document.contents);
}

class Converter {
  private readonly source: Source;
  private readonly document: Document.Parsed;
  private readonly env: Environment;
  /** Aliases share what they point at, so that nested ones cannot multiply it. */
  private readonly converted = new Map<ParsedNode, Content>();

  constructor(source: Source, document: Document.Parsed, env: Environment) {
    this.source = source;
    this.document = document;
    this.env = env;
  }

  convert(parsed: ParsedNode | null, key?: Node): Node {
    if (parsed === null) return new Node(this.source, key?.range ?? { start: 0, end: 0 }, { kind: 'null' }, key);
    if (isAlias(parsed)) return this.follow(parsed, key);
    // YAML drops a lone ! without a word, which would turn `where: ! test` into its opposite.
    if (parsed.tag === '!') this.source.report(rangeOf(parsed), UNQUOTED_BANG);
    const content = this.converted.get(parsed) ?? this.contentOf(parsed);
    this.converted.set(parsed, content);
    return new Node(this.source, rangeOf(parsed), content, key);
  }

  private follow(alias: Alias.Parsed, key?: Node): Node {
    const target = alias.resolve(this.document) as ParsedNode | undefined;
    const range = rangeOf(alias);
    if (target !== undefined && target.range[1] <= range.start) return this.convert(target, key);
    this.source.report(range, target === undefined ? UNQUOTED_STAR : 'an alias cannot stand inside its own anchor');
    this.source.throwProblems();
    return this.convert(null, key);
  }

  private contentOf(parsed: ParsedNode): Content {
    if (isSeq(parsed)) return { kind: 'list', items: parsed.items.map((item) => this.convert(item)) };
    if (isMap(parsed)) return { kind: 'map', entries: this.entriesOf(parsed), inBraces: parsed.flow === true };
    const written = isScalar(parsed) ? parsed.source : '';
    if (isScalar(parsed) && parsed.type === 'PLAIN' && NULL_WORD.test(written)) return { kind: 'null' };
    return { kind: 'text', written, filled: fillVariables(written, this.env) };
  }

  private entriesOf(map: YAMLMap.Parsed): Map<string, Entry> {
    const entries = new Map<string, Entry>();
    const merged: Node[] = [];
    for (const pair of map.items) {
      if (!isScalar(pair.key)) {
        const problem = isAlias(pair.key) ? UNQUOTED_STAR : 'a key must be plain text; put it in quotes';
        this.source.report(rangeOf(pair.key ?? map), problem);
        continue;
      }
      const name = pair.key.source;
      const filled = { text: name, malformed: [], unset: [] };
      const key = new Node(this.source, rangeOf(pair.key), { kind: 'text', written: name, filled });
      const value = this.convert(pair.value, key);
      const first = entries.get(name)?.key;
      if (first !== undefined)
        key.report(`this key is already on line ${this.source.lineIndex(first.range.start) + 1}; keep one`);
      else if (name !== MERGE_KEY) entries.set(name, { key, value });
      else merged.push(...(value.content.kind === 'list' ? value.content.items : [value]));
    }
    for (const node of merged) mergeInto(entries, node);
    return entries;
  }
}

function mergeInto(entries: Map<string, Entry>, node: Node): void {
  if (node.content.kind !== 'map') {
    node.report(`${MERGE_KEY} takes a mapping, such as *defaults`);
    return;
  }
  for (const [name, entry] of node.content.entries) {
    if (!entries.has(name)) entries.set(name, entry);
  }
}

function rangeOf({ range }: ParsedNode): Range {
  return { start: range[0], end: range[1] };
}
