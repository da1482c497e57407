import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { OperatorError } from '../../pipeline/services.ts';
import { PRIVATE_FOLDER } from './names.ts';

const LOCK_NAME = /^lock\.(?<pid>\d+)\.(?<started>\d*)\.[\da-f]+\.(?<host>.*)$/;
const HEARTBEAT_MS = 2000;
/** The process of another machine or container cannot be looked up, so its lock holds for as long as it is touched. */
const STALE_MS = 30_000;
const TRIES = 4;
const BACKOFF_MS = 40;

/**
 * Takes the folder for this process, and gives the function that releases it. Each contender makes an empty file of its
 * own, which a full disk still allows, and then looks for others. Unlike one shared lock file, that leaves no race over
 * a dead process's lock: two that start together both step back, and try again.
 */
export async function lockFolder(dir: string): Promise<() => void> {
  const folder = join(dir, PRIVATE_FOLDER);
  const name = `lock.${process.pid}.${startTime(process.pid) ?? ''}.${randomUUID().slice(0, 8)}.${thisHost()}`;
  const file = join(folder, name);
  mkdirSync(folder, { recursive: true });
  for (let tries = 1; ; tries++) {
    writeFileSync(file, '');
    const holder = readdirSync(folder).find((other) => other !== name && isHeld(folder, other));
    if (holder === undefined) break;
    rmSync(file);
    if (tries === TRIES) throw refusal(dir, holder);
    await sleep(Math.random() * BACKOFF_MS);
  }
  const heartbeat = setInterval(touch, HEARTBEAT_MS, file).unref();
  return () => {
    clearInterval(heartbeat);
    rmSync(file, { force: true });
  };
}

/** Also removes the locks of the dead. */
function isHeld(folder: string, name: string): boolean {
  const owner = LOCK_NAME.exec(name)?.groups;
  if (owner === undefined) return false;
  const file = join(folder, name);
  const touchedMs = statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const held =
    owner.host === thisHost() ? isRunning(Number(owner.pid), owner.started) : Date.now() - touchedMs < STALE_MS;
  if (!held) rmSync(file, { force: true });
  return held;
}

function isRunning(pid: number, started: string): boolean {
  if (started !== '') return startTime(pid) === started;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Linux's start time tells a process from a later one with its id, as every container's first is. A zombie has none. */
function startTime(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const [state, ...fields] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return state === 'Z' ? undefined : fields[18];
  } catch {
    return undefined;
  }
}

function touch(file: string): void {
  try {
    utimesSync(file, new Date(), new Date());
  } catch {
    // The folder is gone or broken, which the next write reports.
  }
}

function thisHost(): string {
  return hostname().replace(/[^\w.-]/g, '-');
}

function refusal(dir: string, holder: string): OperatorError {
  const { pid, host } = LOCK_NAME.exec(holder)?.groups ?? {};
  const elsewhere =
    host === thisHost() ? '' : ` on ${host}; if it has died, its lock lapses within ${STALE_MS / 1000} s`;
  return new OperatorError(
    `${dir} is in use by another run (process ${pid}${elsewhere}); wait for it, or use another folder`,
  );
}
