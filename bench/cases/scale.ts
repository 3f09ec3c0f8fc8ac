import fs from 'node:fs'
import path from 'node:path'
import {underMb, withinTimeOf} from '../bars.js'
import {copyOf, demand, type Check} from '../checks.js'
import {local, rsync, treeferry} from '../clients.js'
import {race, type Contender, type Race, type Section} from '../race.js'
import {filesIn, input} from '../workspace.js'

const TOPS = 400
const PAGES_PER_DIRECTORY = 25
const MAX_MB = 512
const FILLER = '<p><font face="Arial">The ferry leaves at dawn &amp; is back by <b>noon</b>.</font>'.repeat(20)

/** Pages of 2 kB, whose names recur in every directory and so collide under `by-top`. */
function site(pages: number): string {
  return input(`pages-${pages}`, (root) => {
    for (let n = 0; n < pages; n++) {
      const place = Math.floor(n / TOPS)
      const dir = path.join(root, `site${n % TOPS}`, `part${Math.floor(place / PAGES_PER_DIRECTORY)}`)
      if (place % PAGES_PER_DIRECTORY === 0) fs.mkdirSync(dir, {recursive: true})
      fs.writeFileSync(path.join(dir, `page${place % PAGES_PER_DIRECTORY}.html`), `<html><h1>Page ${n}</h1>${FILLER}`)
    }
  })
}

function everyPageOnce(pages: number, files: number): Check {
  return (out) => {
    const names = filesIn(out)
    demand(names.length === files, `${names.length} files in place of ${files}`)
    const headings = names.flatMap((name) =>
      [...fs.readFileSync(path.join(out, name), 'utf8').matchAll(/^Page (\d+)$/gm)].map(([, n]) => Number(n)),
    )
    demand(headings.length === pages && new Set(headings).size === pages, 'pages are missing or doubled')
  }
}

function layouts(pages: number): Contender[] {
  return ['mirror', 'by-top', 'concat'].map((layout) => ({
    ...treeferry(local(site(pages)), `text --layout ${layout}`),
    check: everyPageOnce(pages, layout === 'concat' ? TOPS : pages),
  }))
}

export async function* scale(): AsyncIterable<Section> {
  const few = await race({title: `30,000 pages in ${TOPS} top-level directories`, contenders: layouts(30_000), runs: 3})
  yield few

  const ours = layouts(300_000)
  const growth: Race['bars'] = (of) =>
    ours.flatMap((each, n) => [underMb(of(each), MAX_MB), withinTimeOf(of(each), 12, few.results[n]!, '30,000 pages')])
  yield await race({title: `300,000 pages in ${TOPS} top-level directories`, contenders: ours, bars: growth, runs: 1})

  const peer = {...rsync(local(site(300_000))), check: copyOf(site(300_000))}
  yield await race({
    title: 'Nothing changed: 300,000 pages',
    contenders: [...ours, peer],
    rerun: {},
    bars: (of) => ours.flatMap((each) => [underMb(of(each), MAX_MB), withinTimeOf(of(each), 2, of(peer))]),
    runs: 3,
  })
}
