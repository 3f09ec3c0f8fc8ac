import fs from 'node:fs'
import type {Location} from '../../api.js'
import {Semaphore} from '../../concurrency.js'
import {TreeferryError, usageError, withContext} from '../../errors.js'
import type {Shard} from '../../layout/shard.js'
import {parseServerUrl, withoutPassword} from '../../net/server-url.js'
import {isSafeName, joinPath} from '../../paths.js'
import {HostDirectory} from '../../providers/host-directory.js'
import type {Connections, Purpose} from './connections.js'
import {readLines} from './filter-files.js'

const HOSTS_AT_ONCE = 32
const HAS_HOST = /^(?!file:)[a-z][a-z\d+.-]+:\/\/[^/]/i
const LOOKS_LIKE_SITE = /^[a-z\d-]+(?:\.[a-z\d-]+)+(?:\/|$)/i
/** In any other location, " #" may be part of a name. */
const REMARK_AFTER_URL = /(?<=^["']?https?:\/\/\S+)\s+#.*/i

function checkSource(source: string, connections: Connections): void {
  connections.checkLocation(source)
  if (HAS_HOST.test(source)) placeOf(source)
  else if (LOOKS_LIKE_SITE.test(source) && !fs.existsSync(source)) {
    throw new TreeferryError('NOT_FOUND', `${source}: no such file or directory`, {
      hint: `If it is a website, write https://${source}`,
    })
  }
}

/** The lines of `--sources-from`, as a spreadsheet or an editor may have left them. */
async function readSourceList(file: string, connections: Connections): Promise<string[]> {
  const label = `--sources-from ${file}`
  const sources = new Map<string, string>()
  for (const {number, text, legacyText = text} of await readLines(label, file)) {
    const source = legacyText
      .trim()
      .replace(REMARK_AFTER_URL, '')
      .replace(/^(["'])(.*)\1$/, '$2')
    if (source === '' || source.startsWith('#')) continue
    try {
      checkSource(source, connections)
    } catch (thrown) {
      throw withContext(`${label}, line ${number}`, thrown)
    }
    sources.set(source.replace(/(?<=[^/])\/$/, ''), source)
  }
  if (sources.size === 0) throw usageError(`${label} names no SOURCE`)
  return [...sources.values()]
}

function placeOf(location: string): {host: string; path: string} {
  const {host, port, path} = parseServerUrl(location)
  const names = path.split('/').filter(isSafeName)
  return {host: (port === undefined ? host : `${host}_${port}`).replaceAll(':', '_'), path: names.join('/')}
}

/**
 * The sources of `--sources-from`. Each URL appears in a directory named for its host, and where several share a host,
 * under its path there. Any other line is a SOURCE like those of the command line.
 */
export async function listedSources(
  file: string,
  connections: Connections,
  purposeOf: (location: string) => Purpose,
  shard: Shard | undefined,
): Promise<Location[]> {
  const lines = await readSourceList(file, connections)
  const hosts = new Map<string, {count: number; turns: Semaphore}>()
  for (const {host} of lines.filter((line) => HAS_HOST.test(line)).map(placeOf)) {
    hosts.set(host, {count: (hosts.get(host)?.count ?? 0) + 1, turns: new Semaphore(1)})
  }
  const turns = new Semaphore(HOSTS_AT_ONCE)

  return lines.map((line) => {
    if (!HAS_HOST.test(line)) return line
    const {host, path} = placeOf(line)
    const own = hosts.get(host)!
    const directory = own.count > 1 ? joinPath(host, path) : host
    const purpose = purposeOf(line)
    const wants: Purpose['wants'] = (below, ...rest) => purpose.wants?.(joinPath(directory, below), ...rest) ?? true
    return new HostDirectory({
      // Not the id of the source itself, whose files have other paths.
      id: `${withoutPassword(line).replace(/\/+$/, '')} (listed)`,
      directory,
      isWanted: (shard?.takes(host) ?? true) && wants('', 'directory'),
      open: () => connections.open(line, {...purpose, wants}),
      // One source of a host at a time, so that the host sees the pace of one crawl.
      async waitForTurn() {
        await own.turns.acquire()
        await turns.acquire()
        return () => [own.turns, turns].forEach((each) => each.release())
      },
    })
  })
}
