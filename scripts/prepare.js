// Builds the package when npm installs or packs it. Plain JavaScript, because no development tool may be there yet:
// for a global install from git, npm runs this without installing them.
import {execFileSync} from 'node:child_process'
import fs from 'node:fs'

// The outer command's settings, such as --global, must not reach the inner ones.
const OUTER_SETTING = /^npm_config_(global|location|prefix|install_links|omit|dry_run|json|workspaces?)$/i
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OUTER_SETTING.test(name)))

function npm(...args) {
  // Stdout is left to the outer command, whose answer scripts read.
  execFileSync(process.execPath, [process.env.npm_execpath, ...args], {env, stdio: ['ignore', 2, 2]})
}

if (!fs.existsSync('node_modules/typescript')) npm('ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund')
npm('run', 'build')
