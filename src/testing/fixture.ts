import assert from 'node:assert/strict'
import pLimit from 'p-limit'
import {toTreeferryError, type ErrorCode} from '../errors.js'
import type {Entry, OpenContext, Provider, Writer} from '../providers/provider.js'
import {openContext} from './context.js'
import type {ConformanceOptions, Files, Opener} from './options.js'
import {ODD_NAMES} from './samples.js'

/** Registers one test. */
export type Check = (name: string, run: (fixture: Fixture) => Promise<void>) => void

/** One test's tree and the providers opened on it. */
export class Fixture {
  readonly oddNames: string[]
  private opener?: Opener
  private readonly opened: Provider[] = []

  constructor(private readonly options: ConformanceOptions) {
    this.oddNames = ODD_NAMES.filter((name) => !options.cannotHold || name.search(options.cannotHold) < 0)
  }

  async source(files: Files, root = ''): Promise<Provider> {
    this.opener = await this.options.prepare(files)
    return this.open({}, root)
  }

  async destination(files: Files, root = ''): Promise<{provider: Provider; writer: Writer}> {
    this.opener = await this.options.prepare(files)
    const provider = await this.open({role: 'destination'}, root)
    assert.ok(provider.writer, 'a writable provider has a writer')
    return {provider, writer: provider.writer}
  }

  async open(changes: Partial<OpenContext> = {}, root = ''): Promise<Provider> {
    assert.ok(this.opener, 'the tree is prepared first')
    const provider = await this.opener(openContext(changes), root)
    this.opened.push(provider)
    return provider
  }

  /** Ends the run as the engine does, and opens the tree as the next run would. */
  async nextRun(): Promise<Provider> {
    for (const provider of this.opened) await provider.writer?.commit?.()
    await this.close()
    return this.open()
  }

  async close(): Promise<void> {
    for (const provider of this.opened.splice(0)) await provider.close()
  }
}

/** A complete listing, sorted by name. */
export async function entriesOf(provider: Provider, dir: string): Promise<Entry[]> {
  const {entries, problems = []} = await provider.list(dir)
  assert.deepEqual(problems, [], `the listing of "${dir}" has no problems`)
  return entries.toSorted((a, b) => (a.name < b.name ? -1 : 1))
}

export async function entryAt(provider: Provider, path: string): Promise<Entry & {path: string}> {
  const segments = path.split('/')
  const name = segments.pop()
  const entry = (await entriesOf(provider, segments.join('/'))).find((entry) => entry.name === name)
  assert.ok(entry, `"${path}" is listed`)
  return {...entry, path}
}

/** Keeps every chunk until the end, which shows up a buffer that is reused. */
export async function collect(content: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const chunks = []
  for await (const chunk of content) chunks.push(chunk)
  return Buffer.concat(chunks)
}

export async function contentAt(provider: Provider, path: string, offset = 0): Promise<Buffer> {
  return collect(provider.read(await entryAt(provider, path), {offset}))
}

/** The tree holds exactly the files of `expected`, and every size that is listed is exact. */
export async function assertFiles(provider: Provider, expected: Files): Promise<void> {
  const found = new Map<string, Entry>()
  const visit = async (dir: string): Promise<void> => {
    for (const entry of await entriesOf(provider, dir)) {
      const path = dir ? `${dir}/${entry.name}` : entry.name
      assert.ok(!found.has(path), `"${path}" is listed once`)
      if (entry.type === 'directory') await visit(path)
      else found.set(path, entry)
    }
  }
  await visit('')
  assert.deepEqual([...found.keys()].sort(), Object.keys(expected).sort())
  for (const [path, entry] of found) {
    const wanted = Buffer.from(expected[path]!)
    assert.equal(entry.type, 'file', `"${path}" is a file`)
    assert.equal(entry.size ?? wanted.length, wanted.length, `the size of "${path}" is exact`)
    const content = await collect(provider.read({...entry, path}, {offset: 0}))
    assert.ok(content.equals(wanted), `"${path}" has its content`)
  }
}

export async function assertFails(code: ErrorCode, call: () => Promise<unknown>): Promise<void> {
  await assert.rejects(call, (thrown) => {
    const error = toTreeferryError(thrown)
    assert.equal(error.code, code, `expected the code ${code}, got ${error.code}: ${error.message}`)
    assert.ok(!error.transient, `${code} is not transient here`)
    return true
  })
}

/** Makes as many calls at once as the engine would. */
export async function inParallel<T>(provider: Provider, items: T[], call: (item: T) => Promise<void>): Promise<void> {
  const limit = pLimit(provider.concurrency ?? 8)
  await Promise.all(items.map((item) => limit(call, item)))
}
