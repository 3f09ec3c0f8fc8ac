import fs from 'node:fs'
import path from 'node:path'
import fc from 'fast-check'
import {expect, test} from 'vitest'
import {sync, type SyncOptions} from '../../src/index.js'
import {readTree} from '../support/files.js'
import {directoriesIn, ownStateDirectory, remote, TEXT, trees} from './support.js'

const RUNS = {seed: 5, numRuns: Number(process.env.MODEL_RUNS ?? 25)}

// Few names, so that files meet: under one name, and as file against directory.
const name = fc.constantFrom('a', 'b', 'p.html', 'p.htm', 'p_1.html', 'p.txt')
const place = fc.array(name, {minLength: 1, maxLength: 3}).map((names) => names.join('/'))
const edit = fc.record({
  kind: fc.constantFrom('write', 'write', 'write', 'remove', 'rename', 'mkdir', 'damage output', 'remove output'),
  place,
  other: place,
  pick: fc.nat(),
})
const nights = fc.array(fc.array(edit, {minLength: 1, maxLength: 5}), {minLength: 2, maxLength: 6})
type Edit = typeof edit extends fc.Arbitrary<infer T> ? T : never
type Job = ReturnType<typeof trees>

let serial = 1000

function makeRoom(root: string, place: string) {
  for (let dir = path.dirname(place); dir !== '.'; dir = path.dirname(dir)) {
    if (fs.existsSync(path.join(root, dir)) && fs.statSync(path.join(root, dir)).isFile())
      fs.rmSync(path.join(root, dir))
  }
  fs.rmSync(path.join(root, place), {recursive: true, force: true})
}

function perform(job: Job, {kind, place, other, pick}: Edit) {
  const files = readTree(kind.includes('output') ? job.out : job.src)
  const picked = Object.keys(files)[pick % Object.keys(files).length]
  if (kind === 'write' || kind === 'mkdir') {
    makeRoom(job.src, place)
    job.edit(kind === 'write' ? {[place]: `${++serial}\n`} : {[`${place}/`]: ''})
  } else if (!picked) return
  else if (kind === 'remove') job.remove(picked.split('/').slice(0, other.split('/').length).join('/'))
  else if (kind === 'remove output') fs.rmSync(path.join(job.out, picked))
  else if (kind === 'damage output') return picked
  else {
    job.remove(picked)
    makeRoom(job.src, other)
    job.edit({[other]: files[picked]})
  }
}

/** Runs the nights, and after each gives `compare` the source's files and DEST's. */
async function everyNight(options: SyncOptions, compare: (job: Job) => void, far = false) {
  ownStateDirectory()
  const all = {...options, delete: true, allowEmpty: true}
  await fc.assert(
    fc.asyncProperty(nights, async (edits) => {
      const job = trees({})
      const run = () => sync(job.src, far ? remote(job.out) : job.out, all)
      for (const night of edits) {
        const damaged = night.map((one) => perform(job, one)).filter((output) => output !== undefined)
        expect((await run()).errors).toEqual([])
        // Damage comes once the sources are settled: an edited output whose source is gone would be kept.
        const present = damaged.filter((output) => output in job.dest())
        job.edit(Object.fromEntries(present.map((output) => [output, 'bad!\n'])), job.out)
        expect(await run()).toMatchObject({written: new Set(present).size, deleted: 0, errors: []})
        compare(job)
      }
    }),
    RUNS,
  )
}

test.for([false, true])('a mirror always equals its source (remote DEST: %s)', (far) =>
  everyNight(
    {},
    ({src, out}) => expect([readTree(out), directoriesIn(out)]).toEqual([readTree(src), directoriesIn(src)]),
    far,
  ),
)

test.for(['mirror', 'by-top', 'flat'])(
  'as text in %s, each page has one output, and keeps its name',
  async (layout) => {
    const names = new WeakMap<Job, Map<string, string>>()
    await everyNight({...TEXT, layout}, (job) => {
      const pages = Object.entries(readTree(job.src)).filter(([page]) => /\.html?$/.test(page))
      const outputs = new Map(Object.entries(job.dest()).map(([output, text]) => [text, output]))
      expect(Object.values(job.dest()).sort()).toEqual(pages.map(([, text]) => text).sort())
      const now = new Map(pages.map(([page, text]) => [page, outputs.get(text)!]))
      for (const [page, output] of names.get(job) ?? []) expect(now.get(page) ?? output).toBe(output)
      names.set(job, now)
    })
  },
)

test('joined files always hold their directory’s files in order', () =>
  everyNight({layout: 'concat', minDepth: 2}, ({src, dest}) => {
    const joined = (dir: string): string => {
      const entries = fs
        .readdirSync(dir, {withFileTypes: true})
        .sort((a, b) => +a.isDirectory() - +b.isDirectory() || (a.name < b.name ? -1 : 1))
      return entries
        .map(({name}) => path.join(dir, name))
        .map((file) => (fs.statSync(file).isFile() ? fs.readFileSync(file, 'utf8') : joined(file)))
        .join('')
    }
    const tops = directoriesIn(src).filter((dir) => !dir.includes('/'))
    expect(dest()).toEqual(
      Object.fromEntries(tops.map((top) => [`${top}.txt`, joined(path.join(src, top))]).filter(([, text]) => text)),
    )
  }))
