import { symlinkSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openInput } from '../../src/files/input.ts';
import { scratch } from '../support/scratch.js';

const EVENTS = [
  { type: 'a', payload: { text: 'café € "quoted" } {', items: [{ type: 'inner' }, { type: 'inner' }] } },
  { type: 'b', payload: { text: '日本語 😀', empty: {} } },
  { type: 'c', payload: null },
];
const LINES = EVENTS.map((event) => JSON.stringify(event));
const CLEAN = `${LINES.join('\n')}\n`;
const pretty = (value, indent = 2) => JSON.stringify(value, null, indent);
const PRETTY = EVENTS.map((event) => pretty(event));
const utf16 = (text) => Buffer.from(text, 'utf16le');

async function collect(paths, options) {
  const records = [];
  for await (const batch of await openInput(paths, options)) {
    for (const { value, line, file, key, headers, offset } of batch) {
      records.push({ value, text: value?.toString(), line, file, key, headers, refused: batch.refused.get(offset) });
    }
  }
  return records;
}

function read(content, { chunkBytes = 1 << 16, ...options } = {}) {
  const bytes = Buffer.from(content);
  async function* stdin() {
    for (let start = 0; start < bytes.length; start += chunkBytes) yield bytes.subarray(start, start + chunkBytes);
  }
  return collect(['-'], { stdin: stdin(), ...options });
}

const texts = async (content, options) => (await read(content, options)).map(({ text }) => text);

describe('a file as people save it', () => {
  it.each([
    ['clean', CLEAN],
    ['with a mark', `\uFEFF${CLEAN}`],
    ['joined from files with marks', LINES.map((line) => `\uFEFF${line}\n`).join('')],
    ['UTF-16 with a mark', utf16(`\uFEFF${CLEAN}`)],
    ['UTF-16 with no mark', utf16(CLEAN)],
    ['big-endian UTF-16', utf16(`\uFEFF${CLEAN}`).swap16()],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['CR', CLEAN.replaceAll('\n', '\r')],
    ['with blank lines', `\n \n${LINES.join('\n\t\r\n\n')}\n\n`],
    ['with no final newline', CLEAN.trimEnd()],
    ['with the end mark of DOS', `${CLEAN}\x1A`],
    ['a JSON text sequence', LINES.map((line) => `\x1E${line}\n`).join('')],
    ['gzip', gzipSync(CLEAN)],
    ['gzip in several members', Buffer.concat(LINES.map((line) => gzipSync(`${line}\n`)))],
    ['gzip of a UTF-16 array', gzipSync(utf16(`\uFEFF${pretty(EVENTS)}`))],
    ['an array on one line', JSON.stringify(EVENTS)],
    ['an array with one event a line', `[\n${LINES.join(',\n')}\n]\n`],
    ['an array with leading commas', `[${LINES.join('\n,')}\n]\n`],
    ['a pretty array', pretty(EVENTS)],
    ['a pretty array with tabs and CRLF', pretty(EVENTS, '\t').replaceAll('\n', '\r\n')],
    ['a pretty array with CR', pretty(EVENTS).replaceAll('\n', '\r')],
    ['a pretty array that hugs its braces', `[${PRETTY.join(', ')}]`],
    ['arrays one after another', `[${LINES[0]}]\n[]\n[${LINES[1]},${LINES[2]}]\n`],
    ['lines with commas after them', `${LINES.join(',\n')},\n`],
    ['pretty objects', PRETTY.join('\n')],
    ['pretty objects with no indentation', PRETTY.join('\n').replace(/^ +/gm, '')],
    ['a line, then pretty objects', [LINES[0], PRETTY[1], PRETTY[2]].join('\n')],
    ['objects with nothing between them', LINES.join('')],
  ])('gives the same records: %s', async (_, content) => {
    for (const chunkBytes of [1, 7, 1 << 16]) expect(await texts(content, { chunkBytes })).toEqual(LINES);
  });

  it('keeps the digits and escapes of a pretty-printed value', async () => {
    const content = '{\n  "n": 9007199254740993.10,\n  "s": "a \\u00e9 \\" b"\n}';
    expect(await texts(content)).toEqual(['{"n":9007199254740993.10,"s":"a \\u00e9 \\" b"}']);
  });

  it('numbers each record by the line on which it begins', async () => {
    const lines = async (content) => (await read(content)).map(({ line }) => line);
    expect(await lines('{}\n\n{}\r\n{\n "a": 1\n}\n{}')).toEqual([1, 3, 4, 7]);
    expect(await lines('[\n {\n  "a": 1\n },\n {}, {}\n]')).toEqual([2, 5, 5]);
  });

  it('has no records when it is empty', async () => {
    for (const content of ['', '\n', '\uFEFF', '[]', '[\n]\n']) expect(await texts(content)).toEqual([]);
  });

  it('gives the same records past the first megabyte, whatever its layout', async () => {
    const events = Array.from({ length: 20_000 }, (_, n) => ({ type: 't', payload: { n, pad: 'é'.repeat(n % 40) } }));
    const expected = events.map((event) => JSON.stringify(event)).join('\n');
    for (const content of [expected, JSON.stringify(events), pretty(events)]) {
      expect((await texts(content)).join('\n') === expected).toBe(true);
    }
  });
});

describe('a broken record', () => {
  it.each([
    '{"type":',
    '{"xs":[',
    '{',
    '[',
    '{"a":"open',
    'pe":"a"}',
    '}',
    'null',
    '[1,2]',
    '[{"a":1}]',
    'a,b',
    '<html>',
  ])('takes no neighbour in JSON Lines, wherever it stands: %s', async (broken) => {
    for (const index of [0, 1, 2, 3]) {
      const lines = LINES.toSpliced(index, 0, broken);
      expect(await texts(lines.join('\n'), { chunkBytes: 5 })).toEqual(lines);
    }
  });

  it('takes no neighbour, wherever a line is cut', async () => {
    const cut = fc.tuple(fc.nat(2), fc.integer({ min: 1, max: 25 }), fc.boolean(), fc.boolean());
    const property = fc.asyncProperty(fc.array(cut, { minLength: 1, maxLength: 6 }), async (cuts) => {
      const lines = cuts.map(([index, at, keepStart, whole]) => {
        if (whole) return LINES[index];
        return keepStart ? LINES[index].slice(0, at) : LINES[index].slice(at);
      });
      lines.push(LINES[0]);
      expect(await texts(lines.join('\n'))).toEqual(lines);
    });
    await fc.assert(property, { seed: 8, numRuns: 300 });
  });

  it.each([
    ['objects', (records) => records.join('\n')],
    ['objects in an array that hugs them', (records) => `[${records.join(',\n')}\n]`],
    ['an array', (records) => `[\n${records.join(',\n').replace(/^/gm, '  ')}\n]`],
  ])('takes no neighbour in pretty-printed %s, whichever line is damaged', async (_, join) => {
    for (const index of [0, 1, 2]) {
      const lines = PRETTY[0].split('\n');
      for (let line = 1; line < lines.length; line++) {
        for (const damaged of [lines.slice(0, line), lines.with(line, 'oops "'), lines.with(line, '  {')]) {
          const records = await texts(join(PRETTY.slice(1).toSpliced(index, 0, damaged.join('\n'))));
          expect(records.toSpliced(index, 1)).toEqual(LINES.slice(1));
        }
      }
    }
  });

  it('is the start of a pretty-printed file that lost its first lines', async () => {
    const rest = PRETTY[0].split('\n').slice(3).join('\n');
    expect(await texts([rest, PRETTY[1], PRETTY[2]].join('\n'))).toEqual([rest.trim(), LINES[1], LINES[2]]);
  });

  it.each(['{"type":"x","payload":{"n":}}', '{"type":"x","payload":{"s":"cut', '{"type":', 'oops'])(
    'takes no neighbour in an array on one line: %s',
    async (broken) => {
      const elements = LINES.toSpliced(1, 0, broken);
      expect(await texts(`[${elements.join(',')}]`)).toEqual(elements);
    },
  );

  it('is the last of an array that was cut short', async () => {
    expect(await texts(`[${LINES[0]},${LINES[1]},{"type":"c`)).toEqual([LINES[0], LINES[1], '{"type":"c']);
  });

  it('is nested past any limit', async () => {
    const deep = `{"a":${'['.repeat(100_000)}${']'.repeat(100_000)}}`;
    expect(await texts(`[\n${deep},\n${LINES[0]}\n]`)).toEqual([deep, LINES[0]]);
  });

  it('loses no byte but white space and the punctuation between records', async () => {
    const piece = fc.constantFrom('{', '}', '[', ']', '"', '\\', ',', ':', '\n', ' ', '1', 'x', LINES[2], PRETTY[2]);
    const kept = (text) => text.replace(/[\s,[\]]/g, '');
    const property = fc.asyncProperty(
      fc.constantFrom('[', `${PRETTY[2]}\n`, CLEAN),
      fc.array(piece, { maxLength: 30 }),
      async (start, pieces) => {
        const content = start + LINES[2] + pieces.join('');
        expect(kept((await texts(content, { chunkBytes: 11 })).join(''))).toBe(kept(content));
      },
    );
    await fc.assert(property, { seed: 8, numRuns: 500 });
  });
});

describe('encodings', () => {
  const LEGACY = Buffer.from('{"s":"caf\xE9 \x80"}\n', 'latin1');

  it('leaves the bytes of a line that is not UTF-8', async () => {
    expect((await read(LEGACY))[0].value).toEqual(LEGACY.subarray(0, -1));
  });

  it('reads a named code page, unless the file has a mark', async () => {
    expect(await texts(LEGACY, { encoding: 'cp1252' })).toEqual(['{"s":"café €"}']);
    expect(await texts(`\uFEFF${CLEAN}`, { encoding: 'cp1252' })).toEqual(LINES);
  });

  it('keeps a line that its code page cannot read as it is, between its neighbours', async () => {
    const good = '{"s":"\x95\x5C"}\n';
    const records = await read(Buffer.from(`${good}{"s":"\x81"}\n${good}`, 'latin1'), {
      encoding: 'shift_jis',
      chunkBytes: 7,
    });
    expect(records.map(({ value }) => value)).toEqual([
      Buffer.from('{"s":"表"}'),
      Buffer.from('{"s":"\x81"}', 'latin1'),
      Buffer.from('{"s":"表"}'),
    ]);
  });

  it('does not turn a lone surrogate of UTF-16 into a valid character', async () => {
    expect((await read(utf16('{"s":"\uD800"}')))[0].value.toString('hex')).toContain('eda080');
  });

  it('refuses an unknown name', async () => {
    await expect(read(CLEAN, { encoding: 'klingon' })).rejects.toThrow(/unknown encoding "klingon".*--encoding/);
  });

  it('says that gzip data is cut short', async () => {
    await expect(read(gzipSync(CLEAN).subarray(0, 40))).rejects.toThrow(/stdin: its gzip data is damaged or cut short/);
  });
});

describe('a file that is not JSON', () => {
  it.each([
    ['CSV', 'id,type\n1,a\n'],
    ['CSV', '"id";"payload"\r\n"1";"{""a"":1}"\r\n'],
    ['CSV', utf16('\uFEFFid\ttype\n1\ta\n')],
    ['CSV', gzipSync('id,type\n1,a\n')],
    ['plain text', '[INFO] started\n[INFO] stopped\n'],
    ['XML', '<?xml version="1.0"?>\n<a/>'],
    ['Parquet', 'PAR1\x15\x04'],
    ['zip', 'PK\x03\x04\x14\x00'],
    ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0])],
  ])('is named as %s before any file is read', async (name, content) => {
    const path = scratch({ 'a.jsonl': CLEAN, 'b.jsonl': content });
    await expect(openInput([path('a.jsonl'), path('b.jsonl')])).rejects.toThrow(new RegExp(`b.jsonl.* is .*${name}`));
  });

  it('is named when it is missing', async () => {
    await expect(openInput([scratch()('gone.jsonl')])).rejects.toThrow(/gone.jsonl does not exist/);
  });
});

describe('a folder', () => {
  it('is read in the order of its names, through subfolders, each file once', async () => {
    const path = scratch({
      'part-10.json': LINES[1],
      'part-2.jsonl.gz': gzipSync(LINES[0]),
      'z/no-extension': LINES[2],
      _SUCCESS: 'x',
      '.a.crc': 'x',
    });
    symlinkSync(path(), path('z/loop'));
    expect((await collect([path()])).map(({ text }) => text)).toEqual(LINES);
  });

  it('names the files that it skips', async () => {
    const path = scratch({ 'a.jsonl': CLEAN, 'b.csv': 'a,b\n1,2\n', 'README.md': `Like so:\n${LINES[0]}` });
    const warnings = [];
    expect(await collect([path()], { logger: { warn: (_, message) => warnings.push(message) } })).toHaveLength(3);
    expect(warnings).toEqual([
      expect.stringMatching(/README.md: it is a document/),
      expect.stringMatching(/b.csv: it is CSV/),
    ]);
  });

  it('is refused when it holds no JSON', async () => {
    await expect(openInput([scratch({ 'b.csv': 'a,b\n' })()])).rejects.toThrow(/holds no JSON files/);
  });
});

describe('a wrapped record', () => {
  it("gives its key, its headers and its value's own bytes", async () => {
    const line = '{"key":"k","headers":{"h":"1","h":null,"n":5},"value":{ "n": 1.10 }}';
    const [{ key, headers, text }] = await read(line, { wrapped: true });
    expect(key).toEqual(Buffer.from('k'));
    expect(headers).toEqual([
      ['h', Buffer.from('1')],
      ['h', null],
      ['n', Buffer.from('5')],
    ]);
    expect(text).toBe('{ "n": 1.10 }');
  });

  it('may hold a tombstone, text or bytes', async () => {
    const records = await read('{"value":null}\n{"value":"{\\"a\\":"}\n{"valueBase64":"/w=="}', { wrapped: true });
    expect(records.map(({ value }) => value)).toEqual([null, Buffer.from('{"a":'), Buffer.from([0xff])]);
  });

  it('is not taken from an event that merely has a field named value', async () => {
    const lines = ['{"type":"a","value":1}', '{"headers":[1],"value":1}', '{"value":'];
    expect(await texts(lines.join('\n'), { wrapped: true })).toEqual(lines);
    expect(await texts('{"value":1}')).toEqual(['{"value":1}']);
  });
});
