import { printable } from '../topology/printable.ts';

export interface Reply {
  readonly status: number;
  readonly type: string;
  readonly body: string | Buffer;
  readonly headers?: Readonly<Record<string, string>>;
}

export function textReply(status: number, line: string): Reply {
  return { status, type: 'text/plain; charset=utf-8', body: `${line}\n` };
}

/** Every text in it is made printable here, so that no view can forget to. */
export function jsonReply(status: number, value: object): Reply {
  const json = JSON.stringify(value, (_key, part) => (typeof part === 'string' ? printable(part) : part));
  return { status, type: 'application/json', body: `${json}\n` };
}
