import type {Row} from './row.js'

export type Time = Pick<Row, 'mtime' | 'mtimePrecision' | 'exactTime'>

const DAY = 86_400_000
const ENGLISH = 'january february march april may june july august september october november december'.split(' ')
const LOCALES = 'de de-AT fr es it pt nl sv da nb fi pl cs sk hu ro tr ru uk bg el hr sl et lv ca id'.split(' ')
const MONTH_ENCODINGS = ['utf-8', 'iso-8859-15', 'koi8-r', 'windows-1251', 'iso-8859-2']

const ENGLISH_MONTHS = new Map(
  ENGLISH.flatMap((name, n) => [[name, n + 1] as const, [name.slice(0, 3), n + 1] as const]),
)
/** A word that is two different months in two languages has the number 0. */
let localMonths: Map<string, number> | undefined

function listLocalMonths(): Map<string, number> {
  const months = new Map([['mrz', 3]])
  for (const locale of LOCALES) {
    for (const style of [{month: 'short'}, {month: 'long'}, {month: 'long', day: 'numeric'}] as const) {
      const format = new Intl.DateTimeFormat(locale, {...style, timeZone: 'UTC'})
      for (let month = 1; month <= 12; month++) {
        const parts = format.formatToParts(Date.UTC(2001, month - 1, 15))
        const name = parts
          .find(({type}) => type === 'month')!
          .value.toLowerCase()
          .replace(/\.$/, '')
        for (const word of [name, name.slice(0, 3), name.slice(0, 4)]) {
          if (!/\d/.test(word)) months.set(word, (months.get(word) ?? month) === month ? month : 0)
        }
      }
    }
  }
  return months
}

export function englishMonth(word: string): number | undefined {
  return ENGLISH_MONTHS.get(word.toLowerCase())
}

/** From 1, or 0 for a month that cannot be told. `bytes` may be in any of the encodings that servers use. */
export function anyMonth(bytes: string): number | undefined {
  const english = englishMonth(bytes)
  if (english) return english
  // 8月, 8월
  const numbered = /^(\d\d?)[\x80-\xff][^ ]{1,2}$/.exec(bytes)
  if (numbered) return Number(numbered[1])
  localMonths ??= listLocalMonths()
  for (const encoding of /[\x80-\xff]/.test(bytes) ? MONTH_ENCODINGS : ['utf-8']) {
    const word = new TextDecoder(encoding).decode(Buffer.from(bytes, 'latin1'))
    const month = localMonths.get(word.toLowerCase().replace(/\.$/, ''))
    if (month !== undefined) return month
  }
  return undefined
}

/** Reads the fields as UTC, whatever zone they are in, so that they mean the same in every run. `clock` is h:m[:s]. */
export function timeOf(year: number, month: number, day: number, clock?: string): Time {
  const [hour = 0, minute = 0, second] = clock?.split(':').map((part) => parseInt(part, 10)) ?? []
  const mtime = Date.UTC(year, month - 1, day, hour, minute, Math.min(second ?? 0, 59))
  const isReal =
    year >= 1601 && month >= 1 && month <= 12 && hour < 24 && minute < 60 && new Date(mtime).getUTCDate() === day
  if (!isReal) return {}
  return {mtime, mtimePrecision: clock === undefined ? DAY : second === undefined ? 60_000 : 1000}
}

/** The latest such moment that is not in the future, allowing for the server's zone and clock. */
export function timeWithoutYear(month: number, day: number, clock: string, now: number): Time {
  const latest = now + DAY
  const year = new Date(latest).getUTCFullYear()
  return [year, year - 1].map((year) => timeOf(year, month, day, clock)).find(({mtime}) => mtime! <= latest) ?? {}
}

export function fullYear(digits: string): number {
  const year = Number(digits)
  return year >= 1000 ? year : year < 70 ? 2000 + year : 1900 + year
}

/** The YYYYMMDDhhmmss[.fff] of MDTM and MLSD, also from servers that write the year 2000 as 19100. */
export function parseTimestamp(text: string): Time {
  const match = /^(191\d\d|\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:\.(\d{1,3})\d*)?$/.exec(text.trim())
  if (!match) return {}
  const [, year = '', month, day, hour, minute, second, fraction = ''] = match
  const {mtime} = timeOf(
    fullYear(year.replace(/^19(?=...)/, '')),
    Number(month),
    Number(day),
    `${hour}:${minute}:${second}`,
  )
  if (mtime === undefined) return {}
  const mtimePrecision = 10 ** (3 - fraction.length)
  return {mtime: mtime + Number(fraction) * mtimePrecision, mtimePrecision, exactTime: true}
}

export function formatTimestamp(mtime: number): string {
  return new Date(mtime).toISOString().replace(/\D/g, '').slice(0, 14)
}
