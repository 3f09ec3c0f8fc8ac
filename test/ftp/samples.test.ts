import fs from 'node:fs'
import path from 'node:path'
import {describe, expect, test} from 'vitest'
import {decodeName} from '../../src/names.js'
import {parseListing} from '../../src/providers/ftp/rows/index.js'
import {sharedData} from '../support/files.js'

const dir = sharedData('ftp-listings')
const samples = dir ? fs.readdirSync(dir).filter((name) => /^dir-listing-[^.]+$/.test(name)) : []
const NOW = Date.UTC(1994, 10, 15, 12, 45)
const ERROR_MESSAGES = ['dir-listing-ls-17', 'dir-listing-ls-23']
const TYPES = {d: 'directory', '-': 'file', l: 'link'} as Record<string, string>

function expectedIn(sample: string) {
  const lines = fs.readFileSync(path.join(dir!, `${sample}.expected`), 'utf8').split(/\r\n/)
  return Array.from({length: Math.floor((lines.length + 1) / 9)}, (_, n) => {
    const [type, name, ...numbers] = lines.slice(9 * n, 9 * n + 8)
    const [size, year, month, day, hour, minute] = numbers.map(Number)
    return {type: TYPES[type], name, size, time: Date.UTC(year, month - 1, day, hour, minute)}
  })
}

/** Chromium shows names as UTF-8 where they are that, and else as Latin-1. */
function shown(bytes: string): string {
  const name = decodeName(Buffer.from(bytes, 'latin1'))
  return name.isWellFormed() ? name : bytes
}

describe.skipIf(!dir)("Chromium's listing samples", () => {
  test('are all here', () => expect(samples).toHaveLength(48))

  test.each(samples)('%s', (sample) => {
    const {rows, unread, complaints} = parseListing(fs.readFileSync(path.join(dir!, sample), 'latin1'), 'LIST', NOW)
    expect(unread).toEqual([])
    expect(complaints).toHaveLength(ERROR_MESSAGES.includes(sample) ? 1 : 0)
    const isVms = sample.includes('vms')
    // Chromium leaves out a directory named " ", and the VMS files that may not be read.
    const kept = rows.filter(({name, mtime}) => name !== ' ' && !(isVms && mtime === undefined))
    expect(rows.length - kept.length).toBe(
      {'dir-listing-ls-19': 1, 'dir-listing-vms-2': 1, 'dir-listing-vms-6': 2}[sample] ?? 0,
    )
    const expected = expectedIn(sample)
    const names = kept.map(({name, type}) => [type, isVms ? name.toLowerCase() : shown(name)])
    expect(names).toEqual(expected.map(({type, name}) => [type, name]))
    expect(kept.map(({size}) => size ?? -1)).toEqual(expected.map(({size}) => (isVms ? -1 : size)))
    expect(kept.map(({mtime}) => new Date(mtime! - (mtime! % 60_000)))).toEqual(
      expected.map(({time}) => new Date(time)),
    )
  })
})
