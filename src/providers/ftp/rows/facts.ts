import {parseTimestamp} from './dates.js'
import {parseSize, type Row} from './row.js'

const TYPES = new Map<string, Row['type']>([
  ['file', 'file'],
  ['dir', 'directory'],
])

/** Only a link's target or an owner has spaces in it. Some servers leave out the last semicolon. */
const MLSD_ROW =
  /^ ?((?:(?:type=OS\.unix=slink:|unix\.(?:slink|owner|group)\w*=)[^; ]* [^;]*;|[\w.-]+=[^; ]*(?:;|(?= )))+?) (.+)$/is

function octalMode(digits: string | undefined): number | undefined {
  return digits && /^(0o)?[0-7]{3,7}$/.test(digits) ? parseInt(digits.replace('o', ''), 8) & 0o777 : undefined
}

/** A row of MLSD or MLST. The directory itself and its parent get the names "." and "..". */
export function parseMlsdRow(line: string): Row | undefined {
  const [, list, name] = MLSD_ROW.exec(line) ?? /^() ([^ ].*)$/s.exec(line) ?? []
  if (name === undefined) return undefined
  const facts = new Map(
    list!.split(';').map((fact) => [fact.split('=', 1)[0]!.toLowerCase(), fact.slice(fact.indexOf('=') + 1)]),
  )
  const kind = facts.get('type') ?? ''
  const unique = facts.get('unique')
  if (/^[cp]dir$/i.test(kind)) return {name: /^c/i.test(kind) ? '.' : '..', type: 'directory', unique}
  const link = /^(?:OS\.unix=)?(?:sym|s)?link(?::(.*))?$/is.exec(kind)
  if (link) return {name, type: 'link', target: link[1] || facts.get('unix.slink') || undefined}
  const type =
    TYPES.get(kind.toLowerCase()) ??
    (/^OS\.unix=(blk|chr|block|char|dev|fifo|pipe|sock)/i.test(kind) ? 'other' : undefined)
  const size = type === 'directory' ? undefined : parseSize(facts.get('size'))
  return {
    name,
    type,
    size,
    unique,
    mode: octalMode(facts.get('unix.mode')),
    ...parseTimestamp(facts.get('modify') ?? ''),
  }
}

/** The "easily parsed" format of publicfile. */
export function parseEplfRow(line: string): Row | undefined {
  const [, list, name] = /^\+([^\t]*)\t(.+)$/s.exec(line) ?? []
  if (name === undefined) return undefined
  const facts = list!.split(',')
  const valueOf = (key: string): string | undefined => facts.find((fact) => fact.startsWith(key))?.slice(key.length)
  const [isDirectory, isFile] = [facts.includes('/'), facts.includes('r')]
  const type = isDirectory === isFile ? undefined : isFile ? 'file' : 'directory'
  const seconds = parseSize(valueOf('m'))
  const time =
    seconds === undefined || seconds > 1e11 ? {} : {mtime: seconds * 1000, mtimePrecision: 1000, exactTime: true}
  return {name, type, size: isDirectory ? undefined : parseSize(valueOf('s')), mode: octalMode(valueOf('up')), ...time}
}
