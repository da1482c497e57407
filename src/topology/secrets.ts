const SECRET_KEY = /(?:sasl|auth|ssl|tls|jaas|pas+w|passphrase|pwd|secret|token|credential)[\w.-]{0,30}["']?\s*[:=]/i;
const SECRET_VALUE = /:[^\s:]*@|[?&;](?:password|token)=|-----BEGIN/i;
const URL_KEY = /\burl["']?\s*:/;
/** These sections hold schemas and expressions, where `token: STRING` is only a field. */
const DATA_SECTION = /^(?:routes|envelope|drift)\s*:/;

/**
 * Whether a line of YAML may hold a secret, by what it and the lines that it is indented under say. It goes by the
 * text, not the parsed tree, because it must also hold for a file that does not parse and for a key that is misspelt.
 */
export function holdsSecret(lines: readonly string[], index: number): boolean {
  const nesting = enclosingLines(lines, index);
  if (nesting.some((line) => SECRET_VALUE.test(line))) return true;
  if (DATA_SECTION.test(nesting[nesting.length - 1])) return URL_KEY.test(lines[index]);
  return nesting.some((line) => SECRET_KEY.test(line)) || continuesSecret(lines, index);
}

/** The line itself, then each line above that is indented less. */
function enclosingLines(lines: readonly string[], index: number): string[] {
  const nesting = [lines[index]];
  for (const line of lines.slice(0, index).reverse()) {
    const isContent = !/^\s*(?:#|$)/.test(line);
    if (isContent && indentation(line) < indentation(nesting[nesting.length - 1])) nesting.push(line);
  }
  return nesting;
}

/** A pasted key or token whose lines lost their indentation. */
function continuesSecret(lines: readonly string[], index: number): boolean {
  const lastKey = lines.slice(0, index + 1).findLast((line) => /:(?:\s|$)/.test(line));
  return lastKey !== undefined && (SECRET_KEY.test(lastKey) || /^\s*key:\s*[|>-]/.test(lastKey));
}

function indentation(line: string): number {
  return line.length - line.trimStart().length;
}
