import { CLOSE_BRACE, COMMA, OPEN_BRACE } from '../../json/bytes.ts';
import { scalarWriter } from '../../json/scalars.ts';
import type { Row } from '../../json/values.ts';
import { compileWriter, type NullFields } from '../../json/write.ts';
import type { StructType } from '../../schema/types.ts';
import type { Scratch } from '../read/splice.ts';

/** Appends a row as JSON. It trusts the row to be of its struct's types. */
export type RowAppender = (row: Row, out: Scratch) => void;

/** Each column goes straight into bytes, since joining a row's pieces as a string costs more than making them. */
export function compileRowAppender(struct: StructType, nulls: NullFields): RowAppender {
  const columns = struct.fields.map(({ name, type }) => ({
    name,
    key: Buffer.from(`${JSON.stringify(name)}:`),
    isInherited: name in Object.prototype,
    isString: type.kind === 'string',
    write: compileWriter(type, { nulls, scalar: scalarWriter }),
  }));
  return (row, out) => {
    let opener = OPEN_BRACE;
    for (const { name, key, isInherited, isString, write } of columns) {
      const value = isInherited && !Object.hasOwn(row, name) ? undefined : row[name];
      if ((value === undefined && nulls !== 'fill') || (value === null && nulls === 'omit')) continue;
      out.byte(opener);
      opener = COMMA;
      out.append(key);
      if (value === null || value === undefined) out.write('null');
      else if (!(isString && out.writeQuoted(value as string))) out.write(write(value));
    }
    if (opener === OPEN_BRACE) out.byte(OPEN_BRACE);
    out.byte(CLOSE_BRACE);
  };
}
