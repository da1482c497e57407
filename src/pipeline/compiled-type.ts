import type { Catalog, EventType } from '../drift/catalog.ts';
import type { Origin } from '../drift/events.ts';
import { Learner } from '../drift/learner.ts';
import type { SchemaNode } from '../drift/node.ts';
import type { Notices } from '../drift/notices.ts';
import type { Occurrences } from '../drift/occurrences.ts';
import type { Room } from '../drift/room.ts';
import { findNode } from '../drift/tree.ts';
import type { Plan, RoutePlan } from '../topology/plan.ts';
import { declaredSchema } from '../topology/routes.ts';
import type { Outlet } from './emit/outlets.ts';
import { type Failure, failure } from './failures.ts';
import { Fitter } from './fit/convert.ts';
import { DriftReporter } from './fit/drift-notices.ts';
import { hasTimePattern } from './fit/exactness.ts';
import { FieldOptions } from './fit/field-options.ts';
import type { Finding } from './fit/findings.ts';
import { QuickCheck } from './fit/quick-check.ts';
import type { Treatment } from './fit/rescue.ts';
import type { Walker } from './fit/walk.ts';
import type { RecordText } from './read/record-text.ts';
import type { RedactStage } from './read/redact/redact.ts';
import type { SourceRecord } from './records.ts';
import { type Admission, type Declarer, rawPayloadPath } from './route/declarations.ts';

/** A record with more new fields than these, over what its type has room for, is not worth rescuing field by field. */
const MAX_SURPLUS_FIELDS = 10_000;

/** What the stages share. */
export interface Context {
  readonly plan: Plan;
  readonly catalog: Catalog;
  readonly declarer: Declarer;
  readonly now: () => Date;
  /** The record at hand. */
  readonly text: RecordText;
  readonly redaction: RedactStage | undefined;
  readonly walker: Walker;
  readonly notices: Notices;
  readonly occurrences: Occurrences;
  readonly room: Room;
}

/** The topology, compiled for one event type. It lasts until the schema log has a new entry for the type's topic. */
export class CompiledType {
  /** It is the route stage's outcome too. */
  readonly kind = 'routed';
  readonly context: Context;
  readonly eventType: EventType;
  readonly admission: Admission;
  readonly route: RoutePlan;
  readonly fitter: Fitter;
  readonly quickCheck: QuickCheck;
  readonly treatment: Treatment;
  readonly reporter: DriftReporter;
  /** Undefined for flat events. */
  readonly payload: SchemaNode | undefined;
  /** The STRING that carries the payload, under `newTypes: raw`. */
  readonly rawPayload: SchemaNode | undefined;
  readonly envelopeNames: ReadonlySet<string>;
  /** Set once the type is in the log, and its topic's schema is in the registry. */
  outlet: Outlet | undefined;
  /** The first record that taught anything in the present pass. */
  origin: Origin | undefined;
  private readonly learner: Learner;
  private fullStructs: SchemaNode[] = [];
  private draftMark = 0;
  private heldMark = 0;

  constructor(eventType: EventType, admission: Admission, context: Context) {
    const { plan, walker, notices, occurrences, room } = context;
    const { route } = admission;
    const { envelope } = plan;
    this.context = context;
    this.eventType = eventType;
    this.admission = admission;
    this.route = route;
    this.payload = envelope.payload.length === 0 ? undefined : findNode(eventType.root, envelope.payload);
    const isRaw = eventType.declaration?.raw ?? admission.rule === 'raw';
    this.rawPayload = isRaw ? findNode(eventType.root, rawPayloadPath(plan)) : undefined;
    this.envelopeNames = new Set(declaredSchema(envelope, {}).fields.map(({ name }) => name));
    this.reporter = new DriftReporter(eventType.name, route.drift, notices, walker.scanner);

    // With steps, the row's writer deals with nulls, and the steps must see them as they came.
    const hasSteps = route.steps.length > 0;
    const nulls = hasSteps ? 'keep' : route.output.nulls;
    this.treatment = { dropsNewFields: route.drift.newFields === 'drop', omitsNulls: nulls === 'omit' };
    const options = new FieldOptions(envelope, route, this.envelopeNames);
    this.fitter = new Fitter({
      optionsAt: (node) => options.at(node),
      hasTimestampFormat: options.all.some(({ timestampFormat }) => timestampFormat !== undefined),
      hasTimePattern: options.all.some(hasTimePattern),
      nulls,
      target: hasSteps ? 'values' : 'json',
      stringifies: true,
      convertsConflicts: route.drift.conflicts === 'convert',
    });
    this.quickCheck = new QuickCheck(eventType.root, this.fitter, plan.limits.depth, context.redaction?.rules);
    const settings = {
      policy: route.drift,
      payload: envelope.payload,
      optionsAt: (node: SchemaNode) => options.forLearning(node),
      decodesStrings: envelope.decode.length > 0,
      fieldsPerType: plan.limits.fieldsPerType,
      room,
      occurrences,
      isSchemaFixed: () => this.isSchemaFixed,
      onFull: (struct: SchemaNode) => this.fullStructs.push(struct),
    };
    this.learner = new Learner(eventType, settings, walker.scanner);
  }

  /** Whether the members that are not the envelope's have to be gathered into a raw payload. */
  get gathersPayload(): boolean {
    return this.rawPayload !== undefined && this.payload === undefined;
  }

  get drafts(): Pick<Learner, 'draft' | 'heldDraft'> {
    return this.learner;
  }

  /** Drafts what the findings teach, and tells whether there was any. `unlearn` takes it back. */
  learn(findings: readonly Finding[], record: SourceRecord, isLenient: boolean): boolean | Failure {
    const { learner, route } = this;
    if (this.fullStructs.length > 0) this.fullStructs = [];
    learner.isLenient = isLenient;
    learner.writerType = this.context.text.writer?.type;
    this.draftMark = learner.draft.size;
    this.heldMark = learner.heldDraft?.size ?? 0;
    // A flat event has no payload node through which its first record could set the schema.
    const setsSchema =
      this.awaitsFirstPayload &&
      route.schema === undefined &&
      this.payload === undefined &&
      route.drift.newFields !== 'merge';
    for (const finding of findings) {
      if (finding.kind === 'misfit' && finding.node.attached) {
        learner.learnValue(finding.node, finding.start);
      } else if (finding.kind === 'unknown' && finding.struct.kind === 'struct' && finding.struct.attached) {
        learner.learnField(finding.struct, finding.name, finding.start, setsSchema);
      }
    }
    const surplus = this.fullStructs.length === 0 ? undefined : this.checkSurplus(record);
    return surplus ?? (learner.draft.size > this.draftMark || (learner.heldDraft?.size ?? 0) > this.heldMark);
  }

  unlearn(): void {
    this.learner.draft.revertTo(this.draftMark);
    this.learner.heldDraft?.revertTo(this.heldMark);
  }

  /** Ends a pass: leaves the schema as the log has it. */
  unlearnAll(): void {
    this.draftMark = 0;
    this.heldMark = 0;
    this.origin = undefined;
    this.unlearn();
  }

  /** A tombstone may have put the type in the log before any record had a field. */
  private get awaitsFirstPayload(): boolean {
    const { version, root } = this.eventType;
    if (this.context.plan.source.tombstones === 'forward') return root.fields.size === this.envelopeNames.size;
    return version === 0 && this.origin === undefined;
  }

  /** Whether a registry, or the union of a shared topic, restricts the type's fields to the kinds that they have. */
  private get isSchemaFixed(): boolean {
    const { name, version, topic } = this.eventType;
    if (version === 0) return false;
    return (
      this.route.output.format !== 'json' || this.context.catalog.revisionsOn(topic).some(({ type }) => type !== name)
    );
  }

  private checkSurplus(record: SourceRecord): Failure | undefined {
    const { fullStructs } = this;
    const { fieldsPerType } = this.context.plan.limits;
    if (fullStructs.length <= MAX_SURPLUS_FIELDS) {
      this.reporter.reportFull(fullStructs[0], this.eventType.root, fieldsPerType, record);
      return undefined;
    }
    const message = `the record has ${fullStructs.length} fields more than limits.fieldsPerType (${fieldsPerType}) allows; if its keys are data, write a MAP hint under drift.hints`;
    return failure('too_many_fields', message, { path: fullStructs[0].path || undefined });
  }
}
