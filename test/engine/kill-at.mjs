// Preloaded into a run. Kills it outright before its KILL_AT-th change to the disk, or prints how many there were.
import fs from 'node:fs'

let changes = 0
for (const name of [
  'mkdirSync',
  'renameSync',
  'unlinkSync',
  'rmdirSync',
  'writeSync',
  'writeFileSync',
  'fdatasyncSync',
]) {
  const real = fs[name]
  fs[name] = (...args) => {
    if (args[0] !== 1 && args[0] !== 2 && ++changes === Number(process.env.KILL_AT)) {
      // Half of a write may still reach the disk.
      if (name === 'writeFileSync' && changes % 2) real(args[0], args[1].slice(0, args[1].length >> 1), args[2])
      process.kill(process.pid, 'SIGKILL')
    }
    return real(...args)
  }
}
process.on('exit', () => console.log(changes))
