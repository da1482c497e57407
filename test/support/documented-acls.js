import { tableOf } from './manual.js';

/** The table of ACLs in docs/security.md, an entry for each operation, with its example's names replaced. */
export function documentedAcls(names) {
  return tableOf('docs/security.md', 'operations').flatMap(([resource, example, operations]) => {
    const name = /[\w.]+/.exec(example)[0].replace(/^\w+/, (word) => names[word]);
    return operations
      .split(', ')
      .map((operation) => ({ resource, name, prefixed: example.endsWith('(prefix)'), operation }));
  });
}
