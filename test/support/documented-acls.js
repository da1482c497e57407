import { readFileSync } from 'node:fs';

const ROW = /^\| (Topic|Group|Transactional id) \| `([\w.]+)`( \(prefix\))? \| ([\w, ]+) \|/gm;

/** The table of ACLs in docs/security.md, an entry for each operation, with its example's names replaced. */
export function documentedAcls(names) {
  const page = readFileSync(new URL('../../docs/security.md', import.meta.url), 'utf8');
  return [...page.matchAll(ROW)].flatMap(([, resource, example, prefixed, operations]) => {
    const name = example.replace(/^\w+/, (word) => names[word]);
    return operations.split(', ').map((operation) => ({ resource, name, prefixed: prefixed !== undefined, operation }));
  });
}
