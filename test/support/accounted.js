/** Compares a source event with its output, by the exact text of numbers. It shares no code with the product. */
import { isJson } from './is-json.js';

const TOKEN = /\s*("(?:[^"\\]|\\.)*"|[^\s"{}[\],:]+|\S)/y;
const TIMESTAMP = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/;

/** A number, with its digits as they were written. */
export class ExactNumber {
  constructor(text) {
    this.text = text;
    const [, sign, whole, fraction = '', exponent = '0'] = /^(-?)(\d+)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/.exec(text);
    const digits = `${whole}${fraction}`.replace(/^0+/, '');
    const significant = digits.replace(/0+$/, '');
    const power = BigInt(exponent) - BigInt(fraction.length) + BigInt(digits.length - significant.length);
    this.normal = significant === '' ? '0' : `${sign}${significant}e${power}`;
  }
}

/** Like JSON.parse, but objects are Maps and numbers are ExactNumbers. Of equal keys, the last counts. */
export function parseExact(text) {
  JSON.parse(text);
  let position = 0;
  const next = () => {
    TOKEN.lastIndex = position;
    const token = TOKEN.exec(text)[1];
    position = TOKEN.lastIndex;
    return token;
  };
  function read(token) {
    if (token === '[') {
      const items = [];
      for (let item = next(); item !== ']'; item = next()) {
        if (item !== ',') items.push(read(item));
      }
      return items;
    }
    if (token === '{') {
      const members = new Map();
      for (let key = next(); key !== '}'; key = next()) {
        if (key === ',') continue;
        next();
        members.set(JSON.parse(key), read(next()));
      }
      return members;
    }
    return /^[-\d]/.test(token) ? new ExactNumber(token) : JSON.parse(token);
  }
  return read(next());
}

/** The paths of the source's values that the output neither has nor rescued. Empty when nothing was lost or changed. */
export function unaccounted(sourceText, outputText) {
  const output = parseExact(String(outputText));
  const rescued = output.get('_rescued_data') ? parseExact(output.get('_rescued_data')) : new Map();
  output.delete('_rescued_data');
  // A rescued value may itself lack a part that was rescued at an earlier stage.
  const isRescued = (path, source) => {
    const isRescuedBelow = (inner, value) => inner !== path && isRescued(inner, value);
    const candidates = [...rescued].filter(([key]) => key.replace(/#\d+$/, '') === path);
    return candidates.some(([, value]) => differences(source, value, path, isRescuedBelow).length === 0);
  };

  function differences(source, got, path, isExcused = () => false) {
    if (isExcused(path, source)) return [];
    if (source instanceof Map && got instanceof Map) {
      return [...source].flatMap(([key, value]) => differences(value, got.get(key), extend(path, key), isExcused));
    }
    if (Array.isArray(source) && Array.isArray(got) && source.length === got.length) {
      return source.flatMap((value, index) => differences(value, got[index], `${path}[${index}]`, isExcused));
    }
    if (typeof got === 'string' && typeof source !== 'string' && source !== null && isJson(got)) {
      return differences(source, parseExact(got), path, isExcused);
    }
    return sameScalar(source, got ?? null) ? [] : [path];
  }
  return differences(parseExact(String(sourceText)), output, '', rescued.size === 0 ? undefined : isRescued);
}

function sameScalar(source, got) {
  if (source instanceof ExactNumber) return got instanceof ExactNumber && got.normal === source.normal;
  if (source === got) return true;
  return typeof source === 'string' && TIMESTAMP.test(source) && Date.parse(source) === Date.parse(got);
}

function extend(path, key) {
  const name = /^[\p{L}\p{N}_$@:-]+$/u.test(key) ? key : `\`${key.replaceAll('`', '``')}\``;
  return path === '' ? name : `${path}.${name}`;
}
