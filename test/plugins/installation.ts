import {startCli} from '../support/cli.js'
import {scratch} from '../support/files.js'

/** Runs the command in `cwd`, with plugins and ledgers of its own. */
export function installation(cwd: string) {
  const home = scratch()
  const env = {XDG_DATA_HOME: home, XDG_CONFIG_HOME: home, XDG_CACHE_HOME: home, XDG_STATE_HOME: home}
  const start = (...args: string[]) => startCli(args, {cwd, env})
  return Object.assign((...args: string[]) => start(...args).finished, {start})
}
