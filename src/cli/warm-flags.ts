import { type Command, Option } from 'commander';

const HEADING = 'Real caches:';

/** With `isAutomatic`, the command decides unless it is told, so each switch has its opposite. */
export function withWarmFlags(command: Command, isAutomatic = false, currentSize = currentSizeFlag()): Command {
  const options = [
    new Option('--warm', 'answer for a cache that was already full when the trace began'),
    isAutomatic && new Option('--no-warm', "start empty, even for a server's log"),
    new Option('--fit', 'go by the hits and misses in the log; implies --warm'),
    isAutomatic && new Option('--no-fit', 'take no notice of them'),
    currentSize,
  ];
  for (const option of options) if (option) command.addOption(option.helpGroup(HEADING));
  return command;
}

function currentSizeFlag(): Option {
  return new Option('--current-size <size>', 'the size that the logged cache is configured with; implies --fit');
}
