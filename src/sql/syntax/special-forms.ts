import type { Span } from '../errors.ts';
import { readType, stringLiteral } from './literals.ts';
import type { Tokens } from './tokens.ts';
import type { Node } from './tree.ts';

/** What these forms need of the parser. */
interface Reader {
  readonly tokens: Tokens;
  expression(): Node;
  value(): Node;
  operator(name: string, args: Node[], first: Span): Node;
}

const TRIMS: Record<string, string> = { BOTH: 'trim', LEADING: 'ltrim', TRAILING: 'rtrim' };
const UNIT_FUNCTIONS: Record<string, string> = {
  TIMESTAMPADD: 'timestampadd',
  DATEADD: 'timestampadd',
  DATE_ADD: 'timestampadd',
  TIMESTAMPDIFF: 'timestampdiff',
  DATEDIFF: 'timestampdiff',
  DATE_DIFF: 'timestampdiff',
};

/** CASE, and the functions that have keywords among their arguments. Takes nothing if none of them comes next. */
export function readSpecialForm(reader: Reader): Node | undefined {
  const { tokens } = reader;
  const first = tokens.peek();
  if (first.key === 'CASE' && !isColumnNamedCase(tokens)) return readCase(reader);
  if (tokens.take('CAST', '(')) return readCast(reader, 'cast', first);
  if (tokens.take('TRY_CAST', '(')) return readCast(reader, 'try_cast', first);

  const call = readKeywordCall(reader);
  if (call === undefined) return undefined;
  tokens.expect(')');
  return { kind: 'function', ...call, ...tokens.spanFrom(first) };
}

function isColumnNamedCase(tokens: Tokens): boolean {
  const next = tokens.peek(1);
  return next.kind === 'end' || next.key === 'AS' || (next.kind === 'symbol' && !'(-+~!'.includes(next.key));
}

function readCase(reader: Reader): Node {
  const { tokens } = reader;
  const first = tokens.next();
  const hasSubject = tokens.peek().key !== 'WHEN';
  const args = hasSubject ? [reader.expression()] : [];
  do {
    tokens.expect('WHEN');
    args.push(reader.expression());
    tokens.expect('THEN');
    args.push(reader.expression());
  } while (tokens.peek().key === 'WHEN');
  if (tokens.take('ELSE')) args.push(reader.expression());
  tokens.expect('END');
  return reader.operator(hasSubject ? 'CASE' : 'CASE WHEN', args, first);
}

function readCast(reader: Reader, form: 'cast' | 'try_cast', first: Span): Node {
  const { tokens } = reader;
  const operand = reader.expression();
  tokens.expect('AS');
  const type = readType(tokens);
  tokens.expect(')');
  return { kind: 'cast', form, operand, type, ...tokens.spanFrom(first) };
}

function readKeywordCall(reader: Reader): { name: string; args: Node[] } | undefined {
  const { tokens } = reader;
  const { key } = tokens.peek();
  if (tokens.take('TRIM', '(')) return readTrim(reader);
  if (tokens.take('EXTRACT', '(')) {
    const unit = tokens.next();
    if (!tokens.take(',')) tokens.expect('FROM');
    return { name: 'extract', args: [stringLiteral(unit.text, unit), reader.value()] };
  }
  if (tokens.take('OVERLAY', '(')) return { name: 'overlay', args: readSeparated(reader, ['PLACING', 'FROM', 'FOR']) };
  if (tokens.take('POSITION', '(')) return { name: 'position', args: readSeparated(reader, ['IN', ',']) };
  if (tokens.take('SUBSTRING', '(') || tokens.take('SUBSTR', '(')) {
    return { name: key.toLowerCase(), args: readSeparated(reader, ['FROM', 'FOR']) };
  }
  if (!Object.hasOwn(UNIT_FUNCTIONS, key) || !tokens.take(key, '(')) return undefined;
  const args = readSeparated(reader, [',', ',']);
  const [unit, ...rest] = args;
  if (args.length < 3 || unit.kind !== 'column') return { name: key.toLowerCase(), args };
  return { name: UNIT_FUNCTIONS[key], args: [stringLiteral(unit.name, unit), ...rest] };
}

/** Arguments, each after its keyword or a comma. */
function readSeparated(reader: Reader, keywords: string[]): Node[] {
  const args = [reader.value()];
  for (const keyword of keywords) {
    if (!reader.tokens.take(keyword) && !reader.tokens.take(',')) break;
    args.push(reader.value());
  }
  return args;
}

function readTrim(reader: Reader): { name: string; args: Node[] } {
  const { tokens } = reader;
  const side = Object.keys(TRIMS).find((key) => tokens.take(key));
  const args = tokens.take('FROM') ? [reader.value()] : readSeparated(reader, ['FROM']);
  return { name: TRIMS[side ?? 'BOTH'], args };
}
