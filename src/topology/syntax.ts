import type { YAMLError } from 'yaml';
import type { Source } from './problems.ts';

export const UNQUOTED_STAR = 'YAML reads a leading * as an alias; put the text in quotes';
export const UNQUOTED_BANG = 'YAML reads a leading ! as a tag; put the text in quotes';
const TABS = 'YAML does not allow tabs for indentation; use spaces';

/** Slips after which the parser's own errors point elsewhere, or that it does not see. Each pattern's group is the fault. */
const SLIPS: readonly (readonly [RegExp, string])[] = [
  [
    /^(?: *|[ \w-]+:)([\u00A0\u2000-\u200B\u202F\u3000])/dgm,
    'this is a no-break or wide space, which YAML reads as text; use plain spaces',
  ],
  [/^(```)/dgm, "this is Markdown's fence around the YAML; remove the line"],
  [/^ *(\*\S*):(?:\s|$)/dgm, UNQUOTED_STAR],
];

/** Reports the YAML parser's errors by their usual cause, and leaves out those that only follow from another. */
export function reportSyntaxErrors(source: Source, errors: readonly YAMLError[]): void {
  for (const [pattern, message] of SLIPS) {
    for (const { indices = [] } of source.text.matchAll(pattern)) {
      const [start, end] = indices[1] ?? [0, 0];
      source.report({ start, end }, message);
    }
  }
  if (source.problems.length > 0) return;
  const tab = errors.find((error) => error.code === 'TAB_AS_INDENT');
  const lines = source.text.split('\n');
  let lastLine = Number.NEGATIVE_INFINITY;
  for (const error of tab === undefined ? errors.toSorted((a, b) => a.pos[0] - b.pos[0]) : [tab]) {
    const [start, end] = error.pos;
    const line = source.lineIndex(start);
    if (line > lastLine + 1) source.report({ start, end }, explain(error, lines[line], source.isSecretAt(start)));
    lastLine = line;
  }
}

function explain(error: YAMLError, line: string, secret: boolean): string {
  if (error.code === 'TAB_AS_INDENT') return TABS;
  if (error.code === 'MULTIPLE_DOCS') return 'a topology is one YAML document; remove this --- or split the file';
  if (error.code === 'TAG_RESOLVE_FAILED') return UNQUOTED_BANG;
  if (error.code === 'BAD_ALIAS') return UNQUOTED_STAR;
  if (/[[{].*[^"']\$\{/.test(line)) {
    return 'inside { } or [ ], YAML misreads the braces of a variable; put the value in quotes';
  }
  if (/[[{].*[^"']\{(?:type|name)\}/.test(line)) {
    return 'inside { } or [ ], YAML misreads the braces of {type} and {name}; put the value in quotes';
  }
  if (error.code === 'BLOCK_AS_IMPLICIT_KEY' && /:\s.*:(?:\s|$)/.test(line)) {
    return 'YAML reads ": " inside this value as the start of a mapping; put the value in quotes, or write name:TYPE with no space';
  }
  // The parser's own messages can quote the text.
  if (secret) return 'this line is not valid YAML; check its indentation, and put the value in quotes';
  if (error.code === 'BAD_SCALAR_START') return `${error.message}; put the whole value in quotes`;
  return `not valid YAML: ${error.message}; check the indentation and the quotes`;
}
