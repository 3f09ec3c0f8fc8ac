import fs from 'node:fs'
import path from 'node:path'
import {withinMsOf} from '../bars.js'
import {copyOf, textOf} from '../checks.js'
import {CLI, local, treeferry} from '../clients.js'
import {race, type Contender, type Section} from '../race.js'
import {input} from '../workspace.js'

const PAGE = `<title>One page</title>${'<p>The ferry leaves at dawn from the café.'.repeat(100)}`

export async function* startup(): AsyncIterable<Section> {
  const dir = input('one-page', (dir) => fs.writeFileSync(path.join(dir, 'page.html'), PAGE))
  const bare: Contender = {name: '`node -e 0`', command: () => [process.execPath, '-e', '0']}
  const ours: Contender[] = [
    {name: '`treeferry --version`', command: () => [...CLI, '--version']},
    {...treeferry(local(dir), 'text'), check: textOf(dir)},
    {...treeferry(local(dir)), check: copyOf(dir)},
  ]
  yield await race({
    title: 'Start-up, and a run on one file',
    contenders: [bare, ...ours],
    bars: (of) => ours.map((each) => withinMsOf(of(each), 200, of(bare))),
    runs: 15,
  })
}
