// Random nights, judged from the disk alone. Nothing here knows how the engine works, or which name it will choose.
import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import type {SyncOptions, SyncResult} from '../../src/index.js'
import {repository} from '../support/files.js'
import {type Found, lookThrough, refuseClosedFiles} from './nights/disk.js'
import {World} from './nights/world.js'
import {ownStateDirectory, problems, remote, syncUntilKilled, TEXT} from './support.js'

const HISTORIES = Number(process.env.HISTORIES ?? 40)
const FIRST = Number(process.env.FIRST_HISTORY ?? 1)
/** Histories in which a move meets an unmounted disk, or is killed among its last steps. */
const RARE = [318, 577, 596]
const NIGHTS = 7
/** A built checkout to try in place of this one. */
const LIBRARY = path.join(process.env.CHECKOUT ?? repository, 'dist/index.js')
const {sync} = (await import(
  process.env.CHECKOUT ? LIBRARY : '../../src/index.js'
)) as typeof import('../../src/index.js')

const FAILS_ON_BAD = `sh -c 'case "$TREEFERRY_PATH" in *bad*) exit 1;; esac; cat'`
const JOBS: SyncOptions[] = [
  {},
  {},
  {layout: 'by-top'},
  {layout: 'flat'},
  {layout: 'by-top', exec: FAILS_ON_BAD},
  TEXT,
  {...TEXT, layout: 'by-top'},
  {...TEXT, layout: 'concat'},
  {convert: 'markdown'},
]

function tonightsFlags(world: World, job: SyncOptions): SyncOptions {
  const maybe = (odds: number, flags: SyncOptions) => (world.chance(odds) ? flags : {})
  const count = world.pick([2, 3])
  const removal = world.pick<SyncOptions>([{}, {delete: true}, {delete: true}, {deleteExtra: true}, {move: true}])
  return {
    ...job,
    ...removal,
    exclude: ['.DS_Store', ...(world.chance(0.1) ? ['b/'] : [])],
    ...maybe(0.1, {newerThan: new Date((1e9 + 10 * 60) * 1000)}),
    ...maybe(0.1, {maxDelete: 1}),
    ...maybe(0.1, {checksum: true}),
    ...maybe(0.1, {backupDir: world.backups}),
    ...maybe(job.layout === 'flat' ? 0 : 0.15, {shard: {index: world.pick([1, 2]), count}}),
    ...maybe(job.convert && removal.move ? 0.3 : 0, {select: ['#mistyped']}),
  }
}

function look(world: World) {
  const away = lookThrough(world.unmounted, '', false)
  const [source, other, dest, backups] = [world.source, world.other, world.dest, world.backups].map((dir) =>
    lookThrough(dir),
  )
  return {source: [...source, ...away], other, dest, backups}
}
type Look = ReturnType<typeof look>

const tokensOf = (...trees: Found[][]) => new Set(trees.flat().flatMap(({tokens}) => tokens))
const readableIn = (seen: Look) =>
  tokensOf(
    Object.values(seen)
      .flat()
      .filter(({readable}) => readable),
  )

/** What the nights so far have shown. */
class Memory {
  /** The source paths that each token has had. */
  readonly paths = new Map<string, Set<string>>()
  /** Tokens that a run took out of the source, which makes their outputs the user's own. */
  readonly moved = new Set<string>()
  /** How many copies a moved token had in DEST then. A second is the output of a path that it had before. */
  readonly copiesWhenMoved = new Map<string, number>()
  /** Names in DEST that a run has written. */
  readonly outputs = new Set<string>()

  learn(before: Look, after: Look) {
    for (const {path, tokens} of before.source) {
      for (const token of tokens) this.paths.set(token, (this.paths.get(token) ?? new Set()).add(path))
    }
    const left = tokensOf(after.source)
    for (const token of [...tokensOf(before.source)].filter((token) => !left.has(token))) {
      this.moved.add(token)
      this.copiesWhenMoved.set(token, after.dest.filter(({tokens}) => tokens.includes(token)).length)
    }
    for (const {path} of after.dest)
      if (stateAt(before.dest, path) !== stateAt(after.dest, path)) this.outputs.add(path)
  }
}

const stateAt = (files: Found[], name: string) => files.find(({path}) => path === name)?.state

/** Whether the command asked for the loss of this token's last readable copy. */
function wasAskedFor(token: string, world: World, memory: Memory, options: SyncOptions, before: Look, after: Look) {
  const copies = before.dest.filter(({tokens}) => tokens.includes(token))
  if (options.backupDir || before.source.some(({tokens, readable}) => readable && tokens.includes(token))) return false
  const isOutOfReach = tokensOf(before.source).has(token)
  // Once the user has spoilt the moved copy, what is left is an output whose source is gone.
  const isLeftover = copies.filter(({readable}) => readable).length < (memory.copiesWhenMoved.get(token) ?? 0)
  const isUsers = world.saved.has(token) || world.edited.has(token) || (memory.moved.has(token) && !isLeftover)
  const isPlainMirror = !options.layout && !options.convert
  const hasNewVersion = before.source.some(
    ({path, readable, tokens}) => readable && !tokens.includes(token) && memory.paths.get(token)?.has(path),
  )
  return copies.every(({path}) => {
    const isReplaced = stateAt(after.dest, path) !== undefined
    // A mirror has its source's file at each path, and an output is brought up to date whatever was put in its place.
    const wasPutInItsPlace = world.saved.has(token) || world.edited.has(token) || world.renamed.has(token)
    if (isReplaced && (isPlainMirror || (memory.outputs.has(path) && wasPutInItsPlace && !isOutOfReach))) return true
    if (isReplaced && !isUsers && (hasNewVersion || (options.layout === 'concat' && !isOutOfReach))) return true
    if (isOutOfReach) return isReplaced && world.renamed.has(token) && options.layout !== 'concat'
    return Boolean(options.deleteExtra || (options.delete && !isUsers))
  })
}

function differences(before: Found[], after: Found[]): string[] {
  const names = new Set([...before, ...after].map(({path}) => path))
  return [...names].filter((name) => stateAt(before, name) !== stateAt(after, name)).sort()
}

function expectDryRunWasTrue(told: SyncResult, result: SyncResult, before: Look, after: Look) {
  const named = (...actions: string[]) => told.changes!.filter(({action}) => actions.includes(action))
  const inDest = [...new Set(named('create', 'update', 'delete').map(({path}) => path))].sort()
  const inSource = named('remove-source').flatMap(({sources}) => sources)
  const happened = [differences(before.dest, after.dest), differences(before.source, after.source)]
  // Only the real run finds out what cannot be read or converted, and it then does less.
  const isComplete = String(problems(result)) === String(problems(told)) && result.skipped.length === 0
  const sources = happened[1].map((name) => name.replace(/\.treeferry-moving$/, ''))
  if (isComplete) expect([happened[0], sources.sort()]).toEqual([inDest, inSource.sort()])
  else expect([inDest, inSource]).toEqual([expect.arrayContaining(happened[0]), expect.arrayContaining(sources)])
}

async function night(world: World, memory: Memory, job: SyncOptions) {
  const isOthers = world.chance(0.1)
  const options = isOthers ? {...job, delete: true} : tonightsFlags(world, job)
  const isAliased = !isOthers && options.move && world.chance(0.2) && !options.backupDir
  const from = isOthers ? world.other : world.typed
  const run = async (more: SyncOptions): Promise<SyncResult> => {
    try {
      return await (isAliased
        ? sync(remote(world.source), world.source, {...options, overwrite: true})
        : sync(from, world.dest, {...options, ...more}))
    } catch (error) {
      // A run may stop rather than guess, and then says what to add.
      const name = /--job (job-\w+)/.exec((error as {hint?: string}).hint ?? '')?.[1]
      if (!name || 'job' in options) throw error
      Object.assign(options, {job: isOthers ? 'other' : name})
      world.log.push(`add --job ${options.job}`)
      return run(more)
    }
  }
  const killedAt = !isAliased && world.chance(0.12) ? world.pick([3, 5, 7, 9, 11, 14, 17, 21, 26, 33]) : undefined
  world.log.push(`RUN ${JSON.stringify({...options, isOthers, isAliased, killedAt})}`)

  const before = look(world)
  const told = isAliased ? undefined : await run({dryRun: true})
  expect(look(world), 'a dry run changes nothing').toEqual(before)
  const result = killedAt ? void syncUntilKilled(from, world.dest, options, killedAt, LIBRARY) : await run({})
  const after = look(world)
  world.log.push(
    `  DEST: ${after.dest.map(({path, tokens}) => `${path}=${tokens}`).join(' ')} ${JSON.stringify(result?.errors.map(({code, path}) => code + ' ' + path))}`,
  )

  const stillReadable = readableIn(after)
  const lost = [...readableIn(before)].filter((token) => !stillReadable.has(token))
  memory.learn(before, before)
  expect(
    lost.filter((token) => !wasAskedFor(token, world, memory, options, before, after)),
    'lost',
  ).toEqual([])
  memory.learn(before, after)

  const copies = (token: string) => after.dest.filter(({tokens}) => tokens.includes(token)).length
  const doubled = [...tokensOf(after.dest)].filter((token) => copies(token) > 1 && !world.renamed.has(token))
  expect(doubled, 'doubled').toEqual([])
  if (told && result) expectDryRunWasTrue(told, result, before, after)
}

test.for([...Array.from({length: HISTORIES}, (_, n) => FIRST + n), ...RARE])(
  'history %i loses nothing and doubles nothing',
  async (seed) => {
    ownStateDirectory()
    if (process.getuid?.() === 0) refuseClosedFiles()
    const [world, memory] = [new World(seed), new Memory()]
    const job = world.pick(JOBS)
    try {
      for (let n = 0; n < NIGHTS; n++) {
        if (n > 0) world.day()
        await night(world, memory, job)
      }
    } catch (error) {
      throw Object.assign(error as Error, {message: `${(error as Error).message}\n${world.log.join('\n')}`})
    } finally {
      world.reopen()
      fs.rmSync(world.root, {recursive: true})
    }
  },
)
