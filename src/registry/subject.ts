import { type Format, type Publication, SubjectRefused } from '../formats/format.ts';
import { modernise } from '../formats/modernise.ts';
import type { StructShape, Style } from '../formats/shape.ts';
import { DEFAULT_SCHEMA_TYPE, type FormatEntry } from '../formats/table.ts';
import { earlierShape, mergeVersions, type SubjectOptions, stepsTowardsNewest } from '../formats/versions.ts';
import { widenShape } from '../formats/widen.ts';
import { writableSchema } from '../formats/writable.ts';
import type { StructType } from '../schema/types.ts';
import { ifRefused, type Refusal, type RegistryClient, type SchemaText, type SubjectVersion } from './client.ts';
import { findRefusedChanges } from './refused-changes.ts';
import type { RegistryLogger } from './settings.ts';

/** How far to look for a version of ours beneath those that others have registered. */
const MAX_FOREIGN_VERSIONS = 20;

interface Registered {
  readonly id: number;
  readonly shape: StructShape;
}

interface Outcome {
  registered?: Registered;
  refusal?: Refusal;
}

/**
 * The subject of one topic. Each version is the last one, widened by the next schema of the log. Members therefore
 * offer the same texts in the same order wherever they start, and the registry gives a text that it knows its old id.
 */
export class Subject {
  /** The number of the subject's latest version, when we last looked. */
  latestVersion = 0;
  private readonly client: RegistryClient;
  private readonly topic: string;
  private readonly name: string;
  private readonly entry: FormatEntry;
  private readonly format: Format;
  private readonly logger: RegistryLogger | undefined;
  /** Changes that the registry has refused by themselves. They are offered again, but not searched for again. */
  private readonly refusedBefore = new Set<string>();
  /** The last schema that was published in full. A subject that is still at that id has no need of earlier ones. */
  private published: { readonly id: number; readonly version: StructType } | undefined;
  private mayModernise = true;
  private hasRegistered = false;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(client: RegistryClient, topic: string, entry: FormatEntry, format: Format, logger?: RegistryLogger) {
    this.client = client;
    this.topic = topic;
    this.name = `${topic}-value`;
    this.entry = entry;
    this.format = format;
    this.logger = logger;
  }

  /** Calls take turns, so that the partitions of one member do not race each other. */
  publish(versions: readonly StructType[], options: SubjectOptions = {}): Promise<Publication> {
    const publication = this.queue.then(() => this.publishNow(versions, options));
    this.queue = publication.catch(() => {});
    return publication;
  }

  /** Why the newest version could not be published in full. Registers nothing. */
  async check(versions: readonly StructType[], options: SubjectOptions = {}): Promise<string[]> {
    const { format } = this;
    const current = await this.readCurrent();
    const base = current?.shape ?? earlierShape(format, options);
    const shape = mergeVersions(format, base, this.stepsAfter(current, versions, options), options);
    const { conflicts } = widenShape(format, shape, versions[versions.length - 1], options);
    const problems = conflicts.length > 0 ? [this.describeConflicts(conflicts)] : [];
    if (shape === current?.shape) return problems;
    const refusal = await this.client.findRefusal(this.name, this.render(shape));
    return refusal === undefined ? problems : [...problems, `the registry would refuse ${this.name}: ${refusal}`];
  }

  private async publishNow(versions: readonly StructType[], options: SubjectOptions): Promise<Publication> {
    const newest = versions[versions.length - 1];
    const { registered, refusal } = await this.catchUp(versions, options);
    if (registered === undefined) {
      throw new SubjectRefused(
        `the Schema Registry refused the first schema for ${this.name}: ${refusal?.reason}; ` +
          'set another output.topic, or delete the subject if nothing else uses it',
      );
    }
    const { shape, conflicts } = widenShape(this.format, registered.shape, newest, options);
    const isShort = shape !== registered.shape;
    this.published = isShort ? undefined : { id: registered.id, version: newest };
    const reasons = isShort ? [`the registry refused a new version of ${this.name}: ${refusal?.reason}`] : [];
    if (conflicts.length > 0) reasons.push(this.describeConflicts(conflicts));
    const schema = writableSchema(registered.shape, newest, !this.entry.recordIsJson);
    if (this.hasRegistered) await this.readLatest();
    return {
      schema,
      refusal: reasons.length === 0 ? undefined : reasons.join('; '),
      isProvisional: isShort && refusal?.isCrash,
      encode: this.format.compileEncoder(registered.shape, schema, registered.id),
    };
  }

  private async catchUp(versions: readonly StructType[], options: SubjectOptions): Promise<Outcome> {
    let current = await this.readCurrent();
    for (;;) {
      const outcome = await this.registerAfter(await this.modernised(current), versions, options);
      if (outcome.refusal === undefined) return outcome;
      // A member with another topology may have got in between, in which case we build on its version.
      const latest = await this.readCurrent();
      if (latest === undefined || latest.id === current?.id || latest.id === outcome.registered?.id) return outcome;
      current = latest;
    }
  }

  /** Drops what the first release registered and other programs refuse, if the subject's level allows that. */
  private async modernised(current: Registered | undefined): Promise<Registered | undefined> {
    const shape = current && this.mayModernise ? modernise(current.shape) : current?.shape;
    if (shape === undefined || shape === current?.shape) return current;
    const outcome: Outcome = { registered: current };
    // An account that may only read the subject has no need of this version.
    this.mayModernise = (await this.offer(shape, outcome).catch(ifRefused)) === true;
    return outcome.registered;
  }

  private async registerAfter(
    current: Registered | undefined,
    versions: readonly StructType[],
    options: SubjectOptions,
  ): Promise<Outcome> {
    const outcome: Outcome = { registered: current };
    if (current !== undefined && this.holds(current, versions[versions.length - 1], options)) return outcome;
    const firstBase = current === undefined ? earlierShape(this.format, options) : undefined;
    const withheld = new Set<string>();
    for (const version of this.stepsAfter(current, versions, options)) {
      const base = outcome.registered?.shape ?? firstBase;
      const widen = (without: ReadonlySet<string>) => widenShape(this.format, base, version, options, without);
      const { shape, changes } = widen(withheld);
      if (shape === outcome.registered?.shape || (await this.offer(shape, outcome))) continue;
      if (outcome.registered === undefined || outcome.refusal?.isCrash) continue;
      // The version's other changes, and those of later versions, should not wait behind one that is refused.
      const refused = await this.findRefused(changes, (others) => widen(new Set([...withheld, ...others])).shape);
      for (const change of refused) withheld.add(change);
      const mayGoOn = refused.length > 0 && refused.length < changes.length;
      if (mayGoOn && (await this.offer(widen(withheld).shape, outcome))) continue;
      for (const change of changes) withheld.add(change);
    }
    return outcome;
  }

  /** A subject that has widened by unions so far gets no columns for the old types that its fields have outgrown. */
  private stepsAfter(current: Registered | undefined, versions: readonly StructType[], style: Style): StructType[] {
    const { published } = this;
    const done = published !== undefined && published.id === current?.id ? versions.indexOf(published.version) : 0;
    const steps = stepsTowardsNewest(this.format, versions.slice(Math.max(0, done)), style);
    if (current === undefined || style.widening !== 'columns') return steps;
    const byUnions: Style = { ...style, widening: 'union' };
    const isOutgrown = (version: StructType) => {
      const { shape, conflicts } = widenShape(this.format, current.shape, version, byUnions);
      return shape === current.shape && conflicts.length === 0;
    };
    return steps.filter((version, index) => index === steps.length - 1 || !isOutgrown(version));
  }

  private async findRefused(
    changes: readonly string[],
    without: (changes: string[]) => StructShape,
  ): Promise<string[]> {
    const known = changes.filter((change) => this.refusedBefore.has(change));
    const unknown = changes.filter((change) => !this.refusedBefore.has(change));
    const refused = await findRefusedChanges(unknown, async (offered) => {
      const shape = without(changes.filter((change) => !offered.has(change)));
      return (await this.client.findRefusal(this.name, this.render(shape))) === undefined;
    });
    for (const change of refused) this.refusedBefore.add(change);
    return [...known, ...refused];
  }

  /** Tells whether the registry took the shape, and notes its answer. */
  private async offer(shape: StructShape, outcome: Outcome): Promise<boolean> {
    const answer = await this.client.register(this.name, this.render(shape));
    if ('reason' in answer) {
      outcome.refusal = answer;
      return false;
    }
    outcome.registered = { id: answer.id, shape };
    this.hasRegistered = true;
    this.logger?.info({ subject: this.name, id: answer.id }, 'registered a schema');
    return true;
  }

  private holds({ shape }: Registered, version: StructType, style: Style): boolean {
    return widenShape(this.format, shape, version, style).shape === shape;
  }

  /** The newest version that we could have written, annotations aside. */
  private async readCurrent(): Promise<Registered | undefined> {
    const latest = await this.readLatest();
    if (latest === undefined) return undefined;
    const oldest = Math.max(1, latest.version - MAX_FOREIGN_VERSIONS);
    for (let number = latest.version; number >= oldest; number--) {
      const version = number === latest.version ? latest : await this.client.version(this.name, number);
      const shape = version && this.format.recognise(version.schema, this.topic);
      if (version !== undefined && shape !== undefined) return { id: version.id, shape };
    }
    return undefined;
  }

  private async readLatest(): Promise<SubjectVersion | undefined> {
    const latest = await this.client.version(this.name, 'latest');
    this.latestVersion = latest?.version ?? 0;
    this.hasRegistered = false;
    return latest;
  }

  private render(shape: StructShape): SchemaText {
    const schema = this.format.render(shape, this.topic);
    const { schemaType } = this.entry;
    return schemaType === DEFAULT_SCHEMA_TYPE ? { schema } : { schema, schemaType };
  }

  private describeConflicts(conflicts: readonly string[]): string {
    return `in ${this.name}, ${conflicts.join(', and ')}; to change a type, write to a new output.topic`;
  }
}
