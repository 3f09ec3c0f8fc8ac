// Runs treeferry beside its peers and prints Markdown tables.
// Usage: npm run bench [-- CASE...]        BENCH_RUNS=1 repeats nothing. TMPDIR chooses the disk.
// The results also go to bench/results.json, from which bench/chart.ts draws.
// It needs Linux and test/lab/install, and root for the servers. It exits with 1 if treeferry failed or its output was wrong.
import {corpusLarge, corpusSpeed} from './cases/corpus.js'
import {crawl, crawlLarge} from './cases/crawl.js'
import {localCopy} from './cases/local.js'
import {large, overFtp, overHttp, overSftp} from './cases/remote.js'
import {overS3} from './cases/s3.js'
import {millions, nightly, oneGroup} from './cases/scale.js'
import {nearby, push} from './cases/servers.js'
import {startup} from './cases/startup.js'
import {text} from './cases/text.js'
import {unchanged} from './cases/unchanged.js'
import type {Bar} from './bars.js'
import {formatMachine, formatSection} from './report.js'
import {keep} from './results.js'
import {remove, workspace} from './workspace.js'

const USUAL = {
  startup,
  text,
  corpus: corpusSpeed,
  local: localCopy,
  sftp: overSftp,
  ftp: overFtp,
  http: overHttp,
  crawl,
  s3: overS3,
  nearby,
  push,
  large,
  unchanged,
}
const CASES = new Map(
  Object.entries({
    ...USUAL,
    'corpus-large': corpusLarge,
    nightly,
    millions,
    'one-group': oneGroup,
    'crawl-large': crawlLarge,
  }),
)

process.on('exit', () => remove(workspace))
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130))

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(USUAL)
const unknown = names.find((name) => !CASES.has(name))
if (unknown !== undefined) {
  console.error(`There is no case "${unknown}". The cases are: ${[...CASES.keys()].join(', ')}.`)
  process.exit(2)
}

console.log(formatMachine())
const bars: Bar[] = []
for (const name of names) {
  try {
    for await (const section of CASES.get(name)!()) {
      console.log(formatSection(section))
      keep(section)
      bars.push(...section.bars)
      if (section.results.some(({problem, isPeer}) => problem && !isPeer)) process.exitCode = 1
    }
  } catch (error) {
    console.log(`**The case "${name}" could not run**: ${(error as Error).message}\n`)
    process.exitCode = 1
  }
}
console.log(
  `${bars.filter(({held}) => held).length} of ${bars.length} bars held, in ${Math.round(process.uptime())} s.`,
)
