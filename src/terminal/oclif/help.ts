import {Help} from '@oclif/core'

export const EXAMPLES = [
  'treeferry text ftp://me@example.com/www text',
  'treeferry sync me@example.com:/srv/data backup --delete',
  "treeferry sync photos all --include '*.jpg' --layout flat --dry-run",
]

export const LOCATIONS: [string, string][] = [
  ['./dir, file:///dir', 'Local'],
  ['ftp://user@host/path', 'Below the login directory; //path is absolute'],
  ['ftpes://, ftps://', 'FTP with explicit or implicit TLS'],
  ['sftp://user@host/path', 'Absolute; /~/path is below the home directory'],
  ['user@host:path', "SFTP, in scp's form"],
  ['http://, https://', 'A site or a directory index, read-only'],
]

export const EXIT_CODES: [string, string][] = [
  ['0', 'All done'],
  ['1', 'Something failed, was refused or differs; the rest is done'],
  ['2', 'Wrong usage'],
  ['3', 'Cannot reach, trust or log in to a location, or it does not exist'],
  ['130', 'Interrupted'],
]

export default class TreeferryHelp extends Help {
  /** Our own commands first, and no list of topics that repeats them. */
  protected override async showRootHelp(): Promise<void> {
    const {bin, name, pjson} = this.config
    const commands = this.config.commands.filter(({id, hidden}) => !hidden && !id.includes(':'))
    const ours = (pluginName?: string) => Number(pluginName === name)
    const sections = [
      this.wrap(`${String(pjson.description)}.`),
      this.section('USAGE', `$ ${bin} COMMAND [FLAGS]\n$ ${bin} COMMAND --help`),
      this.formatCommands(commands.sort((a, b) => ours(b.pluginName) - ours(a.pluginName) || a.id.localeCompare(b.id))),
      this.section('LOCATIONS', LOCATIONS),
      this.section('EXAMPLES', EXAMPLES.map((example) => `$ ${example}`).join('\n')),
      this.section('EXIT CODES', EXIT_CODES),
    ]
    this.log(sections.join('\n\n'))
  }
}
