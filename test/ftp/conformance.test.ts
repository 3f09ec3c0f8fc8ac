import {describe, onTestFinished, test} from 'vitest'
import {openFtp} from '../../src/providers/ftp/index.js'
import {testProvider} from '../../src/testing/index.js'
import {scratch} from '../support/files.js'
import {type FtpServerOptions, startFtpServer} from '../support/ftp-server.js'

const SERVERS: Record<string, Partial<FtpServerOptions>> = {
  MLSD: {},
  'LIST and STAT': {without: ['MLSD', 'MLST', 'MFMT']},
  'NLST, one command at a time': {without: ['MLSD', 'MLST', 'LIST', 'STAT', 'EPSV'], earlyCommands: 'refused'},
  'LIST alone, without PWD, SIZE or MDTM': {without: ['FEAT', 'MLSD', 'MLST', 'NLST', 'PWD', 'SIZE', 'MDTM', 'APPE']},
}

describe.each(Object.entries(SERVERS))('a server with %s', (_, options) => {
  testProvider({
    test,
    writable: true,
    cannotHold: /\n/,
    async prepare(files) {
      const server = await startFtpServer({root: scratch(files), ...options})
      onTestFinished(server.close)
      return (context, root) => openFtp(`${server.url}/${root}`, context)
    },
  })
})
