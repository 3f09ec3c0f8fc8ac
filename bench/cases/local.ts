import {copyOf} from '../checks.js'
import {local, rclone, rsync, treeferry} from '../clients.js'
import {race, type Section} from '../race.js'
import {corpus, sizeOf} from '../workspace.js'

export async function* localCopy(): AsyncIterable<Section> {
  const source = local(corpus())
  yield await race({
    title: `Local copy: ${sizeOf(corpus())}`,
    contenders: [treeferry(source), rclone(source), rclone(source, '--transfers 16 --ignore-checksum'), rsync(source)],
    check: copyOf(corpus()),
  })
}
