import type { SchemaNode } from '../../drift/node.ts';
import { descendants, treeOf } from '../../drift/tree.ts';
import { unitOf } from '../../formats/shape.ts';
import { FORMATS, type FormatEntry } from '../../formats/table.ts';
import { fieldOfColumn } from '../../formats/writable.ts';
import { resolveOptions } from '../../json/options.ts';
import type { Scanner } from '../../json/scanner.ts';
import { holdsNoValue } from '../../json/shallow-type.ts';
import { type StructType, structField, structType } from '../../schema/types.ts';
import type { OutputPlan } from '../../topology/plan.ts';
import { type Failure, failure, overflowFailure } from '../failures.ts';
import { Fitter, type FitterSettings } from '../fit/convert.ts';
import type { Finding } from '../fit/findings.ts';
import { QuickCheck } from '../fit/quick-check.ts';
import { findRefusal } from '../fit/refusals.ts';
import { applyFindings, type Fitted, type RescuedValue, type Treatment } from '../fit/rescue.ts';
import type { Walker } from '../fit/walk.ts';
import type { Editor } from '../read/splice.ts';
import { type Column, placeInColumns } from './columns.ts';
import { withoutRescuedColumn } from './output-schema.ts';
import { CountedTimeFitter } from './times.ts';

const OUTPUT_OPTIONS = resolveOptions();
const conformers = new WeakMap<StructType, Map<string, Conformer>>();
const RESCUE_ALL = { newFields: 'rescue', conflicts: 'rescue' } as const;

/**
 * Fits a finished row to its topic's schema, where that is not the row's own: the union of a shared topic, or what the
 * registry has accepted. What does not fit is rescued.
 */
export class Conformer {
  private readonly root: SchemaNode;
  private readonly fitter: Fitter;
  private quickCheck: QuickCheck | undefined;
  private readonly treatment: Treatment;
  private readonly isTyped: boolean;
  /** By struct and field. These are not in the tree, so that the walk finds each and spends nothing on the others. */
  private readonly columns = new Map<SchemaNode, Map<string, Column[]>>();

  /** A thousand types may share a topic, and a tree of its union each would not fit in memory. */
  static of(schema: StructType, { format, nulls }: OutputPlan): Conformer {
    const bySettings = conformers.get(schema) ?? new Map<string, Conformer>();
    const key = `${format} ${nulls}`;
    const conformer =
      bySettings.get(key) ??
      new Conformer(withoutRescuedColumn(schema), {
        optionsAt: () => OUTPUT_OPTIONS,
        hasTimestampFormat: false,
        nulls,
        target: format === 'json' ? 'json' : 'typed',
        jsonNumbers: format !== 'json' && FORMATS[format].recordIsJson,
        rescuesNullElements: format !== 'json' && (FORMATS[format] as FormatEntry).lacksNullElements,
        stringifies: false,
      });
    conformers.set(schema, bySettings.set(key, conformer));
    return conformer;
  }

  private constructor(schema: StructType, settings: FitterSettings) {
    this.root = treeOf(schema);
    this.treatment = { dropsNewFields: false, omitsNulls: settings.nulls === 'omit' };
    this.isTyped = settings.target === 'typed';
    if (this.isTyped) this.takeOutColumns(this.root, settings);
    const countsTimes = this.isTyped && [...descendants(this.root)].some(({ definition }) => unitOf(definition.type));
    this.fitter = countsTimes ? new CountedTimeFitter(settings) : new Fitter(settings);
  }

  /** False means only "unsure". `batch` is the buffer of the record as it came. */
  takesAsItIs({ text }: Fitted, batch: Buffer, maxDepth: number): boolean {
    this.quickCheck ??= new QuickCheck(this.root, this.fitter, maxDepth);
    return this.quickCheck.check(text, batch) === 0;
  }

  conform(row: Fitted, walker: Walker, editor: Editor): Failure | undefined {
    const verdict = walker.walk(row.text, this.root, this.fitter);
    if (verdict === 'overflow') return overflowFailure();
    if (verdict !== 'read') return failure('encode_failed', 'the row nests too deep, or has a map with one key twice');
    const { findings, scanner } = walker;
    if (findings.length === 0) return undefined;
    const refusal = findRefusal(findings, scanner, RESCUE_ALL);
    if (refusal !== undefined)
      return failure('encode_failed', `in the topic's schema, ${refusal.message}`, { path: refusal.path });
    row.rescued = [...row.rescued];
    if (this.isTyped) walker.findings = findings.map((finding) => this.settle(finding, scanner, row.rescued));
    applyFindings(walker, this.treatment, editor, row);
    if (this.fitter.rescuesNullElements) row.rescued = withoutOwnNulls(row.rescued);
    return undefined;
  }

  /** Spares from being rescued what has columns of other names, and what holds no value. */
  private settle(finding: Finding, scanner: Scanner, rescued: RescuedValue[]): Finding {
    if (finding.kind === 'unknown') {
      const { struct, keyStart, start, end } = finding;
      const columns = this.columns.get(struct)?.get(finding.name);
      const text = columns && placeInColumns(columns, finding, scanner, rescued);
      if (text) return { kind: 'respelled', node: struct, start: keyStart, end, text };
      return text === '' || holdsNoValue(scanner, start, end) ? { kind: 'omitted', keyStart, end } : finding;
    }
    if (finding.kind === 'misfit' && finding.node.kind === 'void') {
      const { node, keyStart, start, end } = finding;
      if (!holdsNoValue(scanner, start, end)) return finding;
      return node.isElement
        ? { kind: 'respelled', node, start, end, text: 'null' }
        : { kind: 'omitted', keyStart, end };
    }
    return finding;
  }

  private takeOutColumns(parent: SchemaNode, settings: FitterSettings): void {
    for (const node of [...parent.children]) {
      const field = fieldOfColumn(node.definition);
      if (field === undefined) {
        this.takeOutColumns(node, settings);
        continue;
      }
      const schema = structType([structField(node.name, node.toType(), !node.required)]);
      const column = {
        name: node.name,
        conformer: new Conformer(schema, { ...settings, nulls: settings.nulls === 'omit' ? 'omit' : 'keep' }),
        asRead: settings.jsonNumbers ? new Conformer(schema, { ...settings, jsonNumbers: false }) : undefined,
      };
      const byField = this.columns.get(parent) ?? new Map<string, Column[]>();
      this.columns.set(parent, byField.set(field, [...(byField.get(field) ?? []), column]));
      parent.removeField(node);
    }
  }
}

/** An element that was rescued before has left a null, which the record never had. */
function withoutOwnNulls(rescued: RescuedValue[]): RescuedValue[] {
  const paths = new Set(rescued.flatMap(({ path, text }) => (text === 'null' ? [] : [path])));
  return rescued.filter(({ path, text }) => text !== 'null' || !paths.has(path));
}
