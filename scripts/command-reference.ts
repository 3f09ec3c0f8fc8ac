import fs from 'node:fs'
import type {Command} from '@oclif/core'
import {EXIT_CODES, LOCATIONS} from '../src/terminal/oclif/help.js'

type Flag = Command.Flag.Cached

function code(text: string): string {
  return `\`${text}\``
}

function table(head: string[], rows: string[][]): string {
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replace(/[|*~]/g, '\\$&')).join(' | ')} |`
  return [head, head.map(() => '---'), ...rows].map(line).join('\n')
}

function flagTable(flags: Flag[]): string {
  const rows = flags.map((flag) => {
    const value = flag.type === 'option' ? ` ${String(flag.helpValue)}` : ''
    return [code(`${flag.char ? `-${flag.char}, ` : ''}--${flag.name}${value}`), flag.summary ?? '']
  })
  return table(['Flag', 'Meaning'], rows)
}

function groupsOf(flags: Flag[]): string[] {
  return [...new Set(flags.flatMap(({helpGroup}) => helpGroup ?? []))]
}

function commandSection({id, summary, description, usage, examples = [], ...command}: Command.Cached): string {
  const flags = Object.values(command.flags)
  const own = flags.filter(({helpGroup}) => !helpGroup)
  const links = groupsOf(flags).map((group) => `[${group}](#${group.toLowerCase().replaceAll(' ', '-')}-flags)`)
  const shell = examples.map((each) => (typeof each === 'string' ? each : `# ${each.description}\n${each.command}`))
  const parts = [
    `## ${id}`,
    code(`treeferry ${String(usage)}`),
    `${summary} ${description}`,
    own.length > 0 && flagTable(own),
    links.length > 0 && `Takes these flags: ${links.join(', ')}.`,
    `\`\`\`sh\n${shell.join('\n\n')}\n\`\`\``,
  ]
  return parts.filter(Boolean).join('\n\n')
}

/** Fills the page's template from the commands' own definitions. */
export function commandReference(commands: Command.Cached[]): string {
  const flags = Object.values(commands.find(({id}) => id === 'sync')!.flags)
  const flagSections = groupsOf(flags).map((group) => {
    return `## ${group} flags\n\n${flagTable(flags.filter(({helpGroup}) => helpGroup === group))}`
  })
  const parts: Record<string, string> = {
    commands: commands.map(commandSection).join('\n\n'),
    flags: flagSections.join('\n\n'),
    locations: table(
      ['Location', 'Meaning'],
      LOCATIONS.map(([forms, meaning]) => [forms.split(', ').map(code).join(', '), meaning]),
    ),
    exitCodes: table(['Code', 'Meaning'], EXIT_CODES),
  }
  const template = fs.readFileSync(new URL('commands.template.md', import.meta.url), 'utf8')
  return template.replace(/\{\{(\w+)\}\}/g, (_, name: string) => parts[name]!)
}
