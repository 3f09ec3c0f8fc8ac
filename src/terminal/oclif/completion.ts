import fs from 'node:fs'
import path from 'node:path'
import type {Command, Config} from '@oclif/core'

/** Names can come from plugins, and only plain words may enter a script. */
function words(names: readonly string[]): string {
  return names.filter((name) => /^[\w.-]+$/.test(name)).join(' ')
}

function commandCases({id, flags}: Command.Loadable, all: Command.Loadable[]): string[] {
  const typed = words(id.split(':'))
  const shown = Object.entries(flags).filter(([, {hidden}]) => !hidden)
  const children = all.filter((other) => other.id.startsWith(`${id}:`)).map((child) => child.id.slice(id.length + 1))
  const choiceCases = shown.flatMap(([name, flag]) => {
    if (flag.type !== 'option' || !flag.options) return []
    const before = `"${typed} "*"--${words([name])}`
    return `${before} |"*|${before} = |"*|${before} |=") choices="${words(flag.options)}" ;;`
  })
  return [
    ...choiceCases,
    `"${typed} "*"|-"*) choices="${words([...shown.map(([name]) => `--${name}`), '--help'])}" ;;`,
    ...(children.length > 0 ? [`"${typed} |"*) choices="${words(children)}" ;;`] : []),
  ]
}

/** Matches on "the words so far |the current word". With no choices, bash completes file names. */
function bashFunction({bin, commands}: Config): string {
  const shown = commands.filter(({hidden}) => !hidden).sort((a, b) => b.id.length - a.id.length)
  const cases = shown.flatMap((command) => commandCases(command, shown))
  return `_${bin}_autocomplete() {
  local IFS=' ' current=\${COMP_WORDS[COMP_CWORD]} choices=
  case "\${COMP_WORDS[*]:1:COMP_CWORD-1} |$current" in
    " |"*|"help |"*) choices="${words(shown.map(({id}) => id))}" ;;
    ${cases.join('\n    ')}
  esac
  IFS=$' \\n'
  COMPREPLY=($(compgen -W "$choices" -- "\${current#=}"))
}
complete -o default -F _${bin}_autocomplete ${bin}
`
}

/** Replaces the function that oclif wrote, which completes neither file names nor flags after an argument. */
export function improveBashCompletion(config: Config): void {
  const file = path.join(config.cacheDir, 'autocomplete/functions/bash', `${config.bin}.bash`)
  if (fs.existsSync(file)) fs.writeFileSync(file, bashFunction(config))
}
