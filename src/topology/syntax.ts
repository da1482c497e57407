import type { YAMLError } from 'yaml';
import type { Source } from './problems.ts';

export const UNQUOTED_STAR = 'YAML reads a leading * as an alias; put the text in quotes';
const TABS = 'YAML does not allow tabs for indentation; use spaces';

/** Characters that look like the space that YAML wants, and come with text copied from a page. */
const FALSE_SPACE = /^ *[\u00A0\u2000-\u200B\u202F\u3000]|^[ \w-]+:[\u00A0\u202F\u3000]/m;

/** Reports the YAML parser's errors by their usual cause, and leaves out those that only follow from another. */
export function reportSyntaxErrors(source: Source, errors: readonly YAMLError[]): void {
  const falseSpace = FALSE_SPACE.exec(source.text);
  if (falseSpace !== null) {
    const end = falseSpace.index + falseSpace[0].length;
    source.report(
      { start: end - 1, end },
      'this is a no-break or wide space, which YAML reads as text; use plain spaces',
    );
    return;
  }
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
  if (error.code === 'TAG_RESOLVE_FAILED') return 'YAML reads a leading ! as a tag; put the text in quotes';
  if (error.code === 'BAD_ALIAS' || /^[\s-]*\*/.test(line)) return UNQUOTED_STAR;
  if (/[[{].*[^"']\$\{/.test(line))
    return 'inside { } or [ ], YAML misreads the braces of a variable; put the value in quotes';
  if (error.code === 'BLOCK_AS_IMPLICIT_KEY' && /:\s.*:(?:\s|$)/.test(line)) {
    return 'YAML reads ": " inside this value as the start of a mapping; put the value in quotes, or write name:TYPE with no space';
  }
  // The parser's own messages can quote the text.
  if (secret) return 'this line is not valid YAML; check its indentation, and put the value in quotes';
  if (error.code === 'BAD_SCALAR_START') return `${error.message}; put the whole value in quotes`;
  return `not valid YAML: ${error.message}; check the indentation and the quotes`;
}
