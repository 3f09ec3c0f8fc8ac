import {execFileSync} from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import {asFastAs, underMb, withinTimeOf} from '../bars.js'
import {demand} from '../checks.js'
import {local, rsync, treeferry} from '../clients.js'
import {measure} from '../measure.js'
import {race, type Result, type Section} from '../race.js'
import {filesIn, input, remove, workspace} from '../workspace.js'

const PAGES_PER_SITE = 750
const PAGES_PER_DIRECTORY = 25
const FILLER = '<p><font face="Arial">The ferry leaves at dawn &amp; is back by <b>noon</b>.</font>'.repeat(20)

/** By night, a tree has long left the cache. Needs root. */
function emptyCaches(): void {
  execFileSync('sync')
  fs.writeFileSync('/proc/sys/vm/drop_caches', '3')
}

/** Pages of 2 kB, whose names recur in every directory and so collide under `by-top`. */
function sites(pages: number): string {
  return input(`pages-${pages}`, (root) => {
    for (let n = 0; n < pages; n++) {
      const part = Math.floor((n % PAGES_PER_SITE) / PAGES_PER_DIRECTORY)
      const dir = path.join(root, `site${Math.floor(n / PAGES_PER_SITE)}`, `part${part}`)
      if (n % PAGES_PER_DIRECTORY === 0) fs.mkdirSync(dir, {recursive: true})
      fs.writeFileSync(path.join(dir, `page${n % PAGES_PER_DIRECTORY}.html`), `<html><h1>Page ${n}</h1>${FILLER}`)
    }
  })
}

const EDITED = 'site7/part3/page5.html'

/** The job of most nights: a large mirror in which little or nothing has changed. */
export async function* nightly(): AsyncIterable<Section> {
  const source = sites(300_000)
  const [ours, peer] = [treeferry(local(source)), rsync(local(source))]
  const check = (out: string): void => {
    demand(filesIn(out).length === 300_000, 'files are missing')
    demand(
      fs.readFileSync(path.join(out, EDITED)).equals(fs.readFileSync(path.join(source, EDITED))),
      'the edit is missing',
    )
  }
  const edit = (): void => fs.appendFileSync(path.join(source, EDITED), ' ')
  for (const [what, rerun, factor] of [
    ['One file changed', {edit}, 1],
    ['Nothing changed', {}, 1.3],
    ['One file changed, nothing cached', {edit: () => (edit(), emptyCaches())}, 1],
  ] as const) {
    yield await race({
      title: `${what}: 300,000 files`,
      contenders: [ours, peer],
      check,
      rerun,
      bars: (of) => [asFastAs(of(ours), factor, of(peer)), underMb(of(ours), 200)],
    })
  }
}

/** Counts the files of every site, and reads those of each hundredth. */
function checkPages(out: string, pages: number): void {
  for (let site = 0; site < pages / PAGES_PER_SITE; site++) {
    const names = filesIn(out, `site${site}`)
    demand(names.length === PAGES_PER_SITE, `site${site} has ${names.length} files`)
    if (site % 100 !== 0) continue
    const numbers = names.map((name) =>
      Number(/^Page (\d+)$/m.exec(fs.readFileSync(path.join(out, name), 'utf8'))?.[1]),
    )
    const own = new Set(numbers.filter((n) => Math.floor(n / PAGES_PER_SITE) === site))
    demand(own.size === PAGES_PER_SITE, `pages of site${site} are missing or doubled`)
  }
}

/** A first run and a rerun with one page changed, once each. Both start with empty caches, since only a small tree would stay in the cache. */
async function twoNights(
  pages: number,
  layout: string,
  check: (out: string, pages: number) => void,
): Promise<Result[]> {
  const source = sites(pages)
  const {name, command} = treeferry(local(source), `text --layout ${layout}`)
  const out = path.join(workspace, `out-${pages}-${layout}`)
  const results: Result[] = []
  for (const night of ['first run', 'rerun']) {
    emptyCaches()
    results.push({name: `${name}, ${path.basename(source)}, ${night}`, runs: 1, ...(await measure(command(out)))})
    fs.appendFileSync(path.join(source, EDITED), ' ')
  }
  check(out, pages)
  remove(out)
  return results
}

/** Needs 30 GB of disk. */
export async function* millions(): AsyncIterable<Section> {
  for (const layout of ['mirror', 'by-top']) {
    const few = await twoNights(300_000, layout, checkPages)
    const many = await twoNights(3_000_000, layout, checkPages)
    const bars = many.flatMap((result, n) => [
      underMb(result, 400),
      withinTimeOf(result, 12, few[n]!, 'a tenth of the pages'),
    ])
    yield {title: `Three million pages in 4,000 sites: ${layout}`, results: [...few, ...many], bars}
  }
}

/** A group is held whole. Under `flat` that is the entire job. */
export async function* oneGroup(): AsyncIterable<Section> {
  const pages = 1_000_000
  const check = (out: string): void => {
    const names = filesIn(out)
    demand(names.length === pages, `${names.length} files came out`)
    const last = fs.readFileSync(path.join(out, names.at(-1)!), 'utf8')
    demand(/^Page \d+$/m.test(last), 'a page has lost its text')
  }
  const results = await twoNights(pages, 'flat', check)
  yield {title: 'One group of a million pages', results, bars: []}
}
