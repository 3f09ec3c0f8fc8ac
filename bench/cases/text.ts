import path from 'node:path'
import {asFastAs} from '../bars.js'
import {textOf} from '../checks.js'
import {local, treeferry} from '../clients.js'
import {installPeers} from '../peers/install.js'
import {race, type Contender, type Section} from '../race.js'
import {corpus, repository, sizeOf} from '../workspace.js'

function script(name: string, peer: string, mode: string): Contender {
  return {
    name,
    command: (out) => [process.execPath, path.join(repository, `bench/peers/${peer}.mjs`), corpus(), out, mode],
  }
}

export async function* text(): AsyncIterable<Section> {
  const versions = installPeers()
  const ours = treeferry(local(corpus()), 'text')
  const mdream = script('mdream, native, as text', 'mdream', 'text')
  const htmlToText = script('html-to-text', 'html-to-text', 'defaults')
  const tuned = script('html-to-text, no wrapping, links or images', 'html-to-text', 'tuned')
  yield await race({
    title: `HTML to text: ${sizeOf(corpus())} (${versions}, each on one thread)`,
    contenders: [ours, mdream, htmlToText, tuned],
    check: textOf(corpus()),
    bars: (of) => [
      asFastAs(of(ours), 1, of(mdream)),
      asFastAs(of(ours), 5, of(htmlToText)),
      asFastAs(of(ours), 5, of(tuned)),
    ],
  })
}
