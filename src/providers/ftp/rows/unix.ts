import {anyMonth, englishMonth, type Time, timeOf, timeWithoutYear} from './dates.js'
import {parseSize, type Reading, type Row, withPadding} from './row.js'

const UNIX_MODE = /^ *([-bcdDfFlnps])([-rwxsStTlL]{9}|[-rwx]{6}(?= ))[.+@*]?/
const NETWARE_MODE = /^([-d]) ?\[[-A-Z]{8}\]/
const TYPES: Record<string, Row['type']> = {'-': 'file', f: 'file', F: 'file', d: 'directory', l: 'link'}
/** Links, owner, group, an SELinux context and the like come before the date. */
const MAX_COLUMNS = 10
const ARROW = ' -> '

const MONTH = String.raw`(?<month>[^ \d][^ ]{1,19}|\d\d?[\x80-\xff][^ ]{1,2})`
const DAY = String.raw`(?<day>[0-3]?\d)(?:\.|[\x80-\xff][^ ]{1,2})?`
const YEAR = String.raw`(?<year>(?:1[6-9]|2\d)\d\d)(?:[\x80-\xff][^ ]{1,2})?`
const CLOCK = String.raw`(?<clock>\d\d?:\d\d?(?::\d\d)?)`
const DATE_FORMS = [
  String.raw`${MONTH} +${DAY} +(?<clock>\d\d:\d\d:\d\d) ${YEAR}(?= .)`,
  String.raw`${MONTH} +${DAY} +(?:${CLOCK}|${YEAR})`,
  String.raw`${DAY} +${MONTH} +(?:${CLOCK}|${YEAR})`,
  String.raw`${YEAR}[-/](?<month>\d\d)[-/](?<day>\d\d)(?:[ T]${CLOCK}(?:\.\d+(?: (?<zone>[-+]\d{4}))?)?)?`,
  String.raw`(?<month>[01]\d)-(?<day>[0-3]\d) ${CLOCK}`,
  String.raw`(?<month>1?\d) +(?<day>[0-3]?\d) +(?:${CLOCK}|${YEAR})`,
].map((form) => new RegExp(`${form} (?=.)`, 'ys'))

type DateFields = Partial<Record<'year' | 'month' | 'day' | 'clock' | 'zone', string>>

interface Split {
  /** The column before the date. */
  size: string
  column: number
  date: string
  fields: DateFields
  rest: string
}

/** Every place where a date could stand, from the left. */
function* splitsOf(text: string): Generator<Split> {
  const columns = /([^ ]+) +/g
  for (let column = 0, before; column < MAX_COLUMNS && (before = columns.exec(text)); column++) {
    for (const form of DATE_FORMS) {
      form.lastIndex = columns.lastIndex
      const match = form.exec(text)
      if (match)
        yield {size: before[1]!, column, date: match[0], fields: match.groups!, rest: text.slice(form.lastIndex)}
    }
  }
}

/**
 * A name may look like a date, and so may an owner "jan" in group 10. So the date is the leftmost one that has a real
 * month and follows a size that is not the count of links. Any other is a guess.
 */
function findDate(text: string): (Split & {month?: number; isGuess?: boolean}) | undefined {
  const others: Split[] = []
  for (const split of splitsOf(text)) {
    const {fields, size, column, date} = split
    const isPlaced = column > 0 && /\d[KMGT]?$/.test(size)
    const isNumeric = /^\d+$/.test(fields.month!)
    const isDashed = isNumeric && /[-/]/.test(date)
    const month = isDashed ? Number(fields.month) : isNumeric || !isPlaced ? undefined : anyMonth(fields.month!)
    if (isPlaced && month !== undefined) return {...split, month}
    others.push(split)
  }
  const named = others.find(({fields}) => englishMonth(fields.month!))
  const split = named ?? others.find(({column}) => column > 0) ?? others[0]
  return (
    split && {...split, month: named ? englishMonth(split.fields.month!) : Number(split.fields.month), isGuess: true}
  )
}

function timeIn({year, day, clock, zone}: DateFields, month: number | undefined, now: number): Time {
  if (!month) return {}
  if (!year) return timeWithoutYear(month, Number(day), clock!, now)
  const time = timeOf(Number(year), month, Number(day), clock)
  if (!zone || time.mtime === undefined) return time
  const minutes = Math.trunc(Number(zone) / 100) * 60 + (Number(zone) % 100)
  return {...time, mtime: time.mtime - minutes * 60_000}
}

function modeOf(letters: string): number | undefined {
  if (letters.length !== 9) return undefined
  return [...letters].reduce((mode, letter) => 2 * mode + (/[rwxst]/.test(letter) ? 1 : 0), 0)
}

/** A link's size is the length of its target, which tells the right arrow from those in a name. */
function linkReadings(text: string, size: number | undefined): Reading[] {
  const readings: Reading[] = []
  for (let at = text.indexOf(ARROW, 1); at >= 0 && readings.length < 16; at = text.indexOf(ARROW, at + 1)) {
    readings.push({name: text.slice(0, at), target: text.slice(at + ARROW.length)})
  }
  const fitting = readings.find(({target}) => target!.length === size)
  return fitting ? [fitting] : readings.length > 0 ? readings : [{name: text}]
}

/** The rows of `ls -l` and its imitations, NetWare's among them. */
export function parseUnixRow(line: string, now: number): Row | undefined {
  const [start, letter = '', permissions = ''] = UNIX_MODE.exec(line) ?? NETWARE_MODE.exec(line) ?? []
  const split = start && findDate(line.slice(start.length))
  if (!split) return undefined
  const type = TYPES[letter] ?? 'other'
  const size = split.isGuess ? undefined : parseSize(split.size)
  // A year or a date that is narrower than a time may be padded on its right.
  const padding = /[^ ] \d{4} $|-\d\d $/.test(split.date) ? 1 : 0
  const {name, otherReadings = []} = withPadding(split.rest, padding)
  const texts = [name, ...otherReadings.map((reading) => reading.name)]
  const [reading, ...others] = texts.flatMap((text) => (type === 'link' ? linkReadings(text, size) : [{name: text}]))
  return {
    ...reading!,
    type,
    size: type === 'file' ? size : undefined,
    mode: type === 'link' ? undefined : modeOf(permissions),
    ...timeIn(split.fields, split.month, now),
    // `ls` prints "?" for a byte that it finds unprintable.
    otherReadings: others.length > 0 || split.isGuess || reading!.name.includes('?') ? others : undefined,
  }
}
