import { CompileError, type Span } from '../errors.ts';
import { readInterval, readLiteral, readType, stringLiteral } from './literals.ts';
import { readSpecialForm } from './special-forms.ts';
import { Tokens } from './tokens.ts';
import type { CallNode, ColumnName, Node } from './tree.ts';

/** Far more than people write, and far less than the call stack holds. */
const MAX_NESTING = 100;

/** From the loosest to the tightest. */
const BINARY_LEVELS = [
  ['=', '==', '<>', '!=', '<', '<=', '>', '>=', '<=>', '!<', '!>'],
  ['|'],
  ['^'],
  ['&'],
  ['<<', '>>', '>>>'],
  ['+', '-', '||'],
  ['*', '/', '%', 'DIV'],
];
const SYNONYMS: Record<string, string> = { '==': '=', '!=': '<>', '!<': '>=', '!>': '<=', REGEXP: 'RLIKE' };
const PREDICATES = ['BETWEEN', 'IN', 'LIKE', 'ILIKE', 'RLIKE', 'REGEXP'];

export function parseExpression(text: string): Node {
  const parser = new Parser(text);
  return parser.finish(parser.expression());
}

/** What `select` takes: expressions separated by commas, each of which may be followed by a name. */
export function parseSelectItems(text: string): Node[] {
  const parser = new Parser(text);
  const items = [parser.named()];
  while (parser.tokens.take(',')) items.push(parser.named());
  return parser.finish(items);
}

class Parser {
  readonly tokens: Tokens;
  private nesting = 0;

  constructor(text: string) {
    this.tokens = new Tokens(text);
  }

  finish<Result>(result: Result): Result {
    if (this.tokens.peek().kind !== 'end') throw this.tokens.unexpected('an operator or the end of the expression');
    return result;
  }

  named(): Node {
    const { tokens } = this;
    const operand = this.expression();
    if (!tokens.take('AS') && !tokens.isName()) return operand;
    const names = tokens.take('(') ? tokens.list(() => tokens.name().text) : [tokens.name().text];
    return { kind: 'alias', operand, names, ...tokens.spanFrom(operand) };
  }

  expression(): Node {
    return this.nested(() => this.lambda() ?? this.chain('OR', () => this.chain('AND', () => this.negation())));
  }

  /** An expression without AND, OR, NOT or a predicate at its top. */
  value(): Node {
    return this.nested(() => this.binary(0));
  }

  operator(name: string, args: Node[], first: Span = args[0]): CallNode {
    return { kind: 'operator', name, args, ...this.tokens.spanFrom(first) };
  }

  private nested(read: () => Node): Node {
    if (++this.nesting > MAX_NESTING) {
      const message = `the expression nests more than ${MAX_NESTING} levels deep; split it over several steps`;
      throw new CompileError(message, this.tokens.peek());
    }
    const node = read();
    this.nesting--;
    return node;
  }

  private lambda(): Node | undefined {
    const { tokens } = this;
    if (!this.atLambda()) return undefined;
    const first = tokens.peek();
    const parameters = tokens.take('(') ? tokens.list(() => tokens.name().text) : [tokens.name().text];
    tokens.expect('->');
    const body = this.expression();
    return { kind: 'lambda', parameters, body, ...tokens.spanFrom(first) };
  }

  private atLambda(): boolean {
    const { tokens } = this;
    if (tokens.peek().key !== '(') return tokens.isName() && tokens.peek(1).key === '->';
    let ahead = 1;
    while (tokens.isName(ahead) && tokens.peek(ahead + 1).key === ',') ahead += 2;
    return tokens.peek(ahead + 1).key === ')' && tokens.peek(ahead + 2).key === '->';
  }

  /** One node for the whole chain, so that a long list of conditions is not a deep tree. */
  private chain(keyword: string, operand: () => Node): Node {
    const args = [operand()];
    while (this.tokens.take(keyword)) args.push(operand());
    return args.length === 1 ? args[0] : this.operator(keyword, args);
  }

  private negation(): Node {
    const first = this.tokens.peek();
    if (!this.tokens.take('NOT') && !this.tokens.take('!')) return this.predicate(this.binary(0));
    return this.operator('NOT', [this.nested(() => this.negation())], first);
  }

  private predicate(operand: Node): Node {
    const { tokens } = this;
    if (tokens.take('IS')) return this.isPredicate(operand);
    const ahead = tokens.peek().key === 'NOT' ? 1 : 0;
    if (!PREDICATES.includes(tokens.peek(ahead).key)) return operand;
    const negated = tokens.take('NOT');
    const { key } = tokens.next();
    if (key === 'BETWEEN') {
      const low = this.value();
      tokens.expect('AND');
      return this.negate(this.operator(key, [operand, low, this.value()]), negated);
    }
    if (key === 'IN') {
      tokens.expect('(');
      return this.negate(this.operator(key, [operand, ...tokens.list(() => this.expression())]), negated);
    }
    return this.patternPredicate(SYNONYMS[key] ?? key, operand, negated);
  }

  private patternPredicate(name: string, operand: Node, negated: boolean): Node {
    const { tokens } = this;
    const all = tokens.take('ALL', '(');
    if (all || tokens.take('ANY', '(') || tokens.take('SOME', '(')) {
      const patterns = tokens.list(() => this.expression());
      // NOT goes to each pattern: that any does not match is that not all do.
      const quantifier = all === negated ? 'ANY' : 'ALL';
      return this.negate(
        this.operator(quantifier, [stringLiteral(name, operand), operand, ...patterns], operand),
        negated,
      );
    }
    const args = [operand, this.value()];
    if (tokens.take('ESCAPE')) args.push(this.primary());
    return this.negate(this.operator(name, args), negated);
  }

  private isPredicate(operand: Node): Node {
    const { tokens } = this;
    const negated = tokens.take('NOT');
    if (tokens.take('NULL')) return this.operator(negated ? 'IS NOT NULL' : 'IS NULL', [operand]);
    if (tokens.take('DISTINCT', 'FROM')) return this.negate(this.operator('<=>', [operand, this.value()]), !negated);
    const truth = ['TRUE', 'FALSE', 'UNKNOWN'].find((key) => tokens.take(key));
    if (truth === undefined) throw tokens.unexpected('NULL, TRUE, FALSE, UNKNOWN or DISTINCT FROM');
    return this.negate(this.operator(`IS ${truth}`, [operand]), negated);
  }

  private negate(node: Node, negated: boolean): Node {
    return negated ? this.operator('NOT', [node]) : node;
  }

  private binary(lowestLevel: number): Node {
    let left = this.unary();
    while (true) {
      const { key } = this.tokens.peek();
      const level = BINARY_LEVELS.findIndex((keys) => keys.includes(key));
      if (level < lowestLevel) return left;
      this.tokens.next();
      left = this.operator(SYNONYMS[key] ?? key, [left, this.binary(level + 1)]);
    }
  }

  private unary(): Node {
    const first = this.tokens.peek();
    const isNegativeNumber = first.key === '-' && this.tokens.peek(1).kind === 'number';
    if (isNegativeNumber || !['-', '+', '~'].includes(first.key)) return this.postfix(this.primary());
    this.tokens.next();
    return this.operator(`UNARY ${first.key}`, [this.nested(() => this.unary())], first);
  }

  private postfix(primary: Node): Node {
    const { tokens } = this;
    let base = primary;
    while (true) {
      if (tokens.take('.', '*')) return this.star(base, base);
      if (tokens.take('.')) {
        base = { kind: 'field', base, name: tokens.name().text, ...tokens.spanFrom(base) };
      } else if (tokens.take('[')) {
        const index = this.expression();
        tokens.expect(']');
        base = { kind: 'subscript', base, index, ...tokens.spanFrom(base) };
      } else if (tokens.take('::')) {
        base = { kind: 'cast', form: 'cast', operand: base, type: readType(tokens), ...tokens.spanFrom(base) };
      } else {
        return base;
      }
    }
  }

  private primary(): Node {
    const { tokens } = this;
    const first = tokens.peek();
    const special = readLiteral(tokens) ?? readInterval(tokens) ?? readSpecialForm(this);
    if (special !== undefined) return special;
    if (tokens.take('*')) return this.star(first);
    if (tokens.take('(')) {
      const items = tokens.list(() => this.named());
      if (items.length === 1) return { ...items[0], ...tokens.spanFrom(first) };
      return { kind: 'function', name: 'struct', args: items, ...tokens.spanFrom(first) };
    }
    if (!tokens.isName()) throw tokens.unexpected('an expression');
    const column = this.column();
    if (!tokens.take('(')) return column;
    const args = tokens.take(')') ? [] : tokens.list(() => this.named());
    return { kind: 'function', name: column.name.toLowerCase(), args, ...tokens.spanFrom(first) };
  }

  private column(): ColumnName {
    const { text, start, end } = this.tokens.name();
    return { kind: 'column', name: text, start, end };
  }

  private star(first: Span, base?: Node): Node {
    const except = this.tokens.take('EXCEPT', '(') ? this.tokens.list(() => this.column()) : [];
    return { kind: 'star', base, except, ...this.tokens.spanFrom(first) };
  }
}
