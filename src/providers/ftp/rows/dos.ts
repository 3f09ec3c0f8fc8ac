import {fullYear, type Time, timeOf} from './dates.js'
import {parseSize, type Row, withPadding} from './row.js'

const DATE = String.raw`(?<date>\d{1,4}[-/.]\d\d?[-/.]\d{2,4}) +(?<clock>\d\d?:\d\d(?::\d\d)?)(?: ?(?<half>[AP]M))?`
const DOS_ROW = new RegExp(String.raw`^ *${DATE} +(?:<(?<kind>[A-Z]+)>|(?<size>\d[\d,.']*)) (?<rest>.+)$`, 'is')
const OS2_ROW = new RegExp(String.raw`^ *(?<size>\d+) +(?:[AHRS]+ +)?(?:(?<kind>DIR) +)?${DATE}  (?<rest>.+)$`, 's')
/** IIS and `dir` pad a word such as <DIR> to the width of the sizes. */
const KIND_WIDTH = 12

type Fields = Partial<Record<string, string>>

function timeIn({date = '', clock = '', half}: Fields): Time {
  const [a = '', b = '', c = ''] = date.split(/[-/.]/)
  const isDayFirst = date.includes('.') || Number(a) > 12
  const [year, month, day] = a.length === 4 ? [a, b, c] : isDayFirst ? [c, b, a] : [c, a, b]
  const hour = (text: string): string => String((Number(text) % 12) + (/p/i.test(half!) ? 12 : 0))
  return timeOf(fullYear(year), Number(month), Number(day), half ? clock.replace(/^\d+/, hour) : clock)
}

export function parseDosRow(line: string): Row | undefined {
  const fields: Fields | undefined = DOS_ROW.exec(line)?.groups
  if (!fields) return undefined
  const {kind, size, rest = ''} = fields
  const padding = kind ? KIND_WIDTH - kind.length : 0
  const isRegular = rest.search(/[^ ]/) === padding
  const reading = isRegular
    ? {name: rest.slice(padding)}
    : withPadding(rest, rest.search(/[^ ]/) > padding ? padding : rest.length)
  if (!kind) return {...reading, type: 'file', size: parseSize(size), ...timeIn(fields)}
  if (kind.toUpperCase() === 'DIR') return {...reading, type: 'directory', ...timeIn(fields)}
  // <JUNCTION>, <SYMLINK> and <SYMLINKD> may be followed by a target, in terms that mean nothing over FTP.
  const name = reading.name.replace(/ \[[^[\]]*\]$/, '')
  const otherReadings = name === reading.name ? reading.otherReadings : [{name: reading.name}]
  return {name, otherReadings, type: 'link', ...timeIn(fields)}
}

export function parseOs2Row(line: string): Row | undefined {
  const fields: Fields | undefined = OS2_ROW.exec(line)?.groups
  if (!fields) return undefined
  const facts = fields.kind ? {type: 'directory' as const} : {type: 'file' as const, size: parseSize(fields.size)}
  return {...withPadding(fields.rest!, 0), ...facts, ...timeIn(fields)}
}
