import {listFlags} from '../terminal/flags.js'
import {runLs} from '../terminal/jobs/index.js'
import {oneSource} from '../terminal/oclif/args.js'
import {BaseCommand, oclifFlags} from '../terminal/oclif/base-command.js'

export default class Ls extends BaseCommand {
  static override summary = 'List the files below SOURCE.'
  static override description = 'Prints one path a line, in the order that decides numbering and joining.'
  static override usage = 'ls SOURCE [FLAGS]'
  static override args = oneSource
  static override flags = oclifFlags(listFlags)
  static override examples = [
    {
      description: 'Find large files on a server:',
      command: 'treeferry ls ftp://example.com/pub --min-size 100M --long',
    },
    {description: 'Count files and bytes per site:', command: 'treeferry ls sites --summary 1'},
  ]

  async run(): Promise<void> {
    await runLs(this.argv, await this.providers())
  }
}
