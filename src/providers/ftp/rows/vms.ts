import {englishMonth, timeOf} from './dates.js'
import type {Row} from './row.js'

const NAME = String.raw`^(?<name>[^ ;]+);\d+`
const DETAILS = String.raw`[\d*]+(?:/[\d*]+)? +(?<day>\d\d?)-(?<month>[a-z]{3})-(?<year>\d{4}) +(?<clock>\d\d?:\d\d(?::\d\d)?)`
const VMS_ROW = new RegExp(String.raw`${NAME}[ \t]+(?:${DETAILS}|<?%[A-Z]+-|no privilege|insufficient priv)`, 'i')

/** A long name has its details on the next line. */
export const VMS_NAME_ALONE = new RegExp(`${NAME} *$`)
export const VMS_HEADING = /^(Directory )?[\w$]+:\[[^\]]*\] *$|^(Grand )?Total of \d|^\*\.\*;. +<?%RMS-E-FNF/i

/** The name has no version, so it stands for the newest. Sizes are in blocks, which is too rough to use. */
export function parseVmsRow(line: string): Row | undefined {
  const {name, year, month = '', day, clock} = VMS_ROW.exec(line)?.groups ?? {}
  if (!name) return undefined
  const time = timeOf(Number(year), englishMonth(month) ?? 0, Number(day), clock)
  const directory = /^(.+)\.DIR$/i.exec(name)?.[1]
  return directory ? {name: directory, type: 'directory', ...time} : {name, type: 'file', ...time}
}
