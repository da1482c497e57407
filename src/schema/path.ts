/** Every element of an array, written `items[]`. */
export const ELEMENT = Symbol('[]');
/** Any key of an object, written `carts.*`. */
export const ANY_KEY = Symbol('*');

/** A field's name, an index into an array, or one of the two wildcards. */
export type PathSegment = string | number | typeof ELEMENT | typeof ANY_KEY;
export type Path = readonly PathSegment[];

const NEEDS_QUOTES = /^$|[^\p{L}\p{N}_$@:-]/u;
const SEGMENT = /(?<dot>\.)?(?:`(?<quoted>[^`]*(?:``[^`]*)*)`|(?<plain>[^.`[\]]+))|\[(?<index>\d*|\*)\]/y;

/** Adds one segment to the text of a path. Names that could be misread are back-quoted. */
export function extendPath(text: string, segment: PathSegment): string {
  if (segment === ELEMENT) return `${text}[]`;
  if (typeof segment === 'number') return `${text}[${segment}]`;
  const name = segment === ANY_KEY ? '*' : quoteName(segment);
  return text === '' ? name : `${text}.${name}`;
}

export function formatPath(path: Path): string {
  return path.reduce(extendPath, '');
}

/** Reads what `formatPath` writes. Throws a SyntaxError that says where the text goes wrong. */
export function parsePath(text: string): PathSegment[] {
  const path: PathSegment[] = [];
  let position = 0;
  do {
    SEGMENT.lastIndex = position;
    const groups = SEGMENT.exec(text)?.groups;
    const needsDot = path.length > 0 && groups?.index === undefined;
    if (groups === undefined || needsDot !== (groups.dot !== undefined)) {
      throw new SyntaxError(
        `cannot read the path ${JSON.stringify(text)} at character ${position + 1}; write it as a.b, a[].b or \`a.b\``,
      );
    }
    path.push(toSegment(groups));
    position = SEGMENT.lastIndex;
  } while (position < text.length);
  return path;
}

function toSegment({ quoted, plain, index }: Record<string, string | undefined>): PathSegment {
  if (quoted !== undefined) return quoted.replaceAll('``', '`');
  if (plain !== undefined) return plain === '*' ? ANY_KEY : plain;
  return index === '' || index === '*' ? ELEMENT : Number(index);
}

function quoteName(name: string): string {
  return NEEDS_QUOTES.test(name) ? `\`${name.replaceAll('`', '``')}\`` : name;
}

export function startsWithPath(path: Path, prefix: Path): boolean {
  return prefix.length <= path.length && prefix.every((segment, index) => segment === path[index]);
}
