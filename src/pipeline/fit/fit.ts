import { QUOTE } from '../../json/bytes.ts';
import type { CompiledType, Context } from '../compiled-type.ts';
import { type Failure, failure, overflowFailure } from '../failures.ts';
import { FITTED, LEARN_FIRST, type LearnFirst, type Quarantined, quarantined, type Rewritten } from '../outcomes.ts';
import type { Pass } from '../pass.ts';
import type { RecordText } from '../read/record-text.ts';
import { Editor } from '../read/splice.ts';
import type { SourceRecord } from '../records.ts';
import { findRefusal } from './refusals.ts';
import { applyFindings, type Fitted } from './rescue.ts';
import type { Walker } from './walk.ts';

type FitOutcome = typeof FITTED | Rewritten | Quarantined | LearnFirst;
type TrySteps = (type: CompiledType, fitted: Fitted) => Failure | undefined;

/** Walks a record by its type's schema, drafts what it teaches, and converts or rescues what still does not fit. */
export class FitStage {
  /** The record, once it is `fitted`. */
  readonly fitted: Fitted;
  private readonly text: RecordText;
  private readonly walker: Walker;
  private readonly trySteps: TrySteps;
  private readonly editor = new Editor();

  constructor({ text, walker }: Context, trySteps: TrySteps) {
    this.text = text;
    this.walker = walker;
    this.trySteps = trySteps;
    this.fitted = { text, rescued: [], droppedFields: 0 };
  }

  fit<R extends SourceRecord>(type: CompiledType, record: R, pass: Pass<R>): FitOutcome {
    const stopped = this.walk(type);
    if (stopped !== undefined) return stopped;
    const { findings } = this.walker;
    if (findings.length === 0 && type.eventType.version > 0) return this.applyPolicies(type, record);

    const decoded = this.hasPayloadAsString(type) ? this.text.decodePayload() : undefined;
    if (decoded !== undefined) return decoded;
    type.reporter.reportRenames(findings, record);
    let outcome: FitOutcome | undefined;
    try {
      outcome = this.learn(type, record, pass);
      return outcome;
    } finally {
      // What is learned counts only if no key came twice, nothing threw, and the record does not end in quarantine.
      if (outcome?.kind !== 'learnFirst') type.unlearn();
    }
  }

  /** For a record that has passed its type's quick check. */
  takeAsItIs(type: CompiledType): typeof FITTED | LearnFirst {
    this.beginFitted();
    return type.origin === undefined ? FITTED : LEARN_FIRST;
  }

  private learn<R extends SourceRecord>(type: CompiledType, record: R, pass: Pass<R>): FitOutcome {
    const taught = type.learn(this.walker.findings, record, this.text.isLenient);
    if (typeof taught !== 'boolean') return quarantined(taught);
    const stopped = taught ? (this.text.tidy() ?? this.walk(type)) : undefined;
    const outcome = stopped ?? this.applyPolicies(type, record);
    const isFirstOfType = type.eventType.version === 0 && type.origin === undefined;
    if (!(taught || isFirstOfType) || outcome.kind === 'rewritten' || outcome.kind === 'quarantined') return outcome;
    const failed = this.trySteps(type, this.fitted);
    return failed === undefined ? pass.learned(type, record) : quarantined(failed);
  }

  /** Undefined where the walk read the whole record. */
  private walk({ eventType, fitter }: CompiledType): Rewritten | Quarantined | undefined {
    const verdict = this.walker.walk(this.text, eventType.root, fitter);
    if (verdict === 'read') return undefined;
    if (verdict === 'overflow') return quarantined(overflowFailure());
    return this.text.tidy() ?? quarantined(failure('malformed_json', 'not JSON that can be read'));
  }

  /** Acts on what the last walk found. */
  private applyPolicies(type: CompiledType, record: SourceRecord): FitOutcome {
    const { findings, scanner } = this.walker;
    this.beginFitted();
    if (findings.length > 0) {
      type.reporter.reportRemaining(findings, record, type.rawPayload);
      type.reporter.reportEpochs(findings, record, type.fitter);
      const refusal = findRefusal(findings, scanner, type.route.drift);
      if (refusal !== undefined) return quarantined(refusal);
      applyFindings(this.walker, type.treatment, this.editor, this.fitted);
    }
    return type.origin === undefined ? FITTED : LEARN_FIRST;
  }

  private beginFitted(): void {
    const { fitted, text } = this;
    fitted.text = text;
    fitted.droppedFields = 0;
    if (fitted.rescued.length > 0 || text.duplicates.length > 0) fitted.rescued = [...text.duplicates];
  }

  private hasPayloadAsString({ payload }: CompiledType): boolean {
    for (const finding of this.walker.findings) {
      if (finding.kind === 'misfit' && finding.node === payload) return this.text.bytes[finding.start] === QUOTE;
    }
    return false;
  }
}
