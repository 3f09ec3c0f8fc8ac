import {asFastAs, underMb, withinTimeOf} from '../bars.js'
import {copyOf} from '../checks.js'
import {ftp, http, lftp, rclone, rsync, sftp, treeferry, wget} from '../clients.js'
import {FAR, withLab, type Lab} from '../lab.js'
import {race, type Race, type Section} from '../race.js'
import {largeFile, sizeOf, smallFiles} from '../workspace.js'

type Field = (lab: Lab, far: boolean) => Pick<Race, 'contenders' | 'bars'>

/** The bars are for the slow link. On it, lftp at its defaults and wget over FTP are left out: each takes minutes. */
async function* nearAndFar(server: string, field: Field): AsyncIterable<Section> {
  for (const rtt of [0, FAR]) {
    yield await withLab(smallFiles(), rtt, (lab) => {
      const {contenders, bars} = field(lab, rtt === FAR)
      const title = `${server} at ${rtt} ms: ${sizeOf(smallFiles())}`
      return race({
        title,
        contenders,
        check: copyOf(smallFiles()),
        bars: rtt === FAR ? bars : undefined,
        through: lab.through,
        runs: 3,
      })
    })
  }
}

export function overSftp(): AsyncIterable<Section> {
  return nearAndFar('SFTP (OpenSSH)', (lab, far) => {
    const source = sftp(lab)
    const [ours, tuned, overSsh] = [treeferry(source), rclone(source, '--transfers 64'), rsync(source)]
    const unchecked = rclone(source, '--transfers 64 --checkers 64 --sftp-disable-hashcheck')
    return {
      contenders: [
        ours,
        rclone(source),
        tuned,
        unchecked,
        ...(far ? [] : [lftp(source)]),
        lftp(source, '-P8'),
        overSsh,
      ],
      bars: (of) => [asFastAs(of(ours), 7, of(tuned)), withinTimeOf(of(ours), 1.5, of(overSsh))],
    }
  })
}

export function overFtp(): AsyncIterable<Section> {
  return nearAndFar('FTP (vsftpd)', (lab, far) => {
    const source = ftp(lab)
    const [ours, tuned] = [treeferry(source, 'sync --connections 8'), rclone(source, '--transfers 8')]
    const serial = far ? [] : [lftp(source), wget(lab.VSFTPD, smallFiles())]
    return {
      contenders: [ours, rclone(source), tuned, lftp(source, '-P8'), ...serial],
      bars: (of) => [asFastAs(of(ours), 1.2, of(tuned))],
    }
  })
}

export function overHttp(): AsyncIterable<Section> {
  return nearAndFar('HTTP (nginx)', (lab, far) => {
    const source = http(lab)
    const [ours, mirror] = [treeferry(source), wget(lab.HTTP, smallFiles())]
    const tuned = rclone(source, '--transfers 32 --checkers 32')
    return {
      contenders: [ours, mirror, rclone(source), tuned, ...(far ? [] : [lftp(source)]), lftp(source, '-P8')],
      bars: (of) => [asFastAs(of(ours), 6, of(mirror))],
    }
  })
}

export async function* large(): AsyncIterable<Section> {
  yield await withLab(largeFile(), FAR, (lab) => {
    const source = sftp(lab)
    const [ours, peer] = [treeferry(source), rclone(source)]
    return race({
      title: `One file of 256 MiB over SFTP at ${FAR} ms`,
      contenders: [
        ours,
        peer,
        rclone(source, '--sftp-disable-hashcheck'),
        lftp(source, '--use-pget-n=8'),
        rsync(source),
      ],
      check: copyOf(largeFile()),
      bars: (of) => [asFastAs(of(ours), 1, of(peer)), underMb(of(ours), 200)],
      through: lab.through,
    })
  })
}
