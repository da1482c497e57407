// Preloaded into each member of the fault suite. The product has no switch for any of this.
import { createHash, randomUUID } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { Catalog } from '../../dist/drift/catalog.js';
import { Group } from '../../dist/kafka/member/group.js';
import { Coordinator } from '../../dist/kafka/transactions/coordinator.js';
import { TransactionalWriter } from '../../dist/kafka/transactions/writer.js';

function before(prototype, method, action) {
  const original = prototype[method];
  prototype[method] = async function (...args) {
    await action.call(this);
    return original.apply(this, args);
  };
}

// A trap has the member send itself a signal at an exact point, which no outside timing could hit for certain.
let trap;
process.on('message', (message) => {
  trap = message;
});
// A member must not outlive a suite that was interrupted.
process.on('disconnect', () => process.exit(1));
process.channel.unref();

async function reach(point) {
  if (!trap?.points.includes(point)) return;
  const { signal } = trap;
  trap = undefined;
  await new Promise((sent) => process.send('trapped', sent));
  process.kill(process.pid, signal);
}

before(TransactionalWriter.prototype, 'commit', () => reach('before the transaction'));
before(Coordinator.prototype, 'end', () => reach('written, not committed'));
before(Group.prototype, 'commit', () => reach('written, not committed'));

// Each schema version as this member holds it, written at once so that it outlives kill -9.
const { apply } = Catalog.prototype;
Catalog.prototype.apply = function (text) {
  const revision = apply.call(this, text);
  if (revision !== undefined) {
    const { name, version, topic, schema } = this.types.get(revision.type);
    const digest = createHash('sha1').update(JSON.stringify({ topic, schema })).digest('hex');
    appendFileSync(process.env.FAULTS_JOURNAL, `${name}@${version} ${digest}\n`);
  }
  return revision;
};

// With an id of its own, a member shuts no one out, and no one shuts it out.
if (process.env.FAULTS_WITHOUT_FENCE) {
  before(TransactionalWriter.prototype, 'fence', function () {
    this.coordinator.transactionalId = randomUUID();
  });
}
