import {asFastAs} from '../bars.js'
import {copyOf} from '../checks.js'
import {ftp, lftp, local, rclone, rsync, sftp, treeferry, type Source} from '../clients.js'
import {FAR, withLab, type Lab} from '../lab.js'
import {race, type Section} from '../race.js'
import {corpus, sizeOf, smallFiles} from '../workspace.js'

function remotely(server: string, sourceIn: (lab: Lab) => Source): Promise<Section> {
  return withLab(smallFiles(), FAR, (lab) => {
    const source = sourceIn(lab)
    const [ours, peer] = [treeferry(source), rclone(source)]
    return race({
      title: `Nothing changed, ${server} at ${FAR} ms: ${sizeOf(smallFiles())}`,
      contenders: [
        ours,
        peer,
        rclone(source, '--checkers 32'),
        ...(source.rsync ? [lftp(source, '-P8'), rsync(source)] : []),
      ],
      check: copyOf(smallFiles()),
      rerun: {copyOf: smallFiles()},
      bars: (of) => [asFastAs(of(ours), 2.5, of(peer))],
      through: lab.through,
      runs: 3,
    })
  })
}

export async function* unchanged(): AsyncIterable<Section> {
  yield await remotely('SFTP', sftp)
  yield await remotely('vsftpd', ftp)
  const source = local(corpus())
  yield await race({
    title: `Nothing changed, local: ${sizeOf(corpus())}`,
    contenders: [treeferry(source), rclone(source), rsync(source)],
    check: copyOf(corpus()),
    rerun: {},
  })
}
