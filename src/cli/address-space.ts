import { readFileSync } from 'node:fs';
import { FEW_ADDRESSES_FLAG, hasFewAddresses } from '../base/kernel.js';

function isLimited(): boolean {
  try {
    return /^Max address space\s+\d/m.test(readFileSync('/proc/self/limits', 'latin1'));
  } catch {
    return false;
  }
}

/** Under `ulimit -v`, runs this command again with the flag that fits it in, and exits as that does. */
export async function fitAddressSpace(): Promise<void> {
  if (hasFewAddresses() || !isLimited()) return;
  const { spawn } = await import('node:child_process');
  // In a group of its own, it hears each Ctrl-C once, from here.
  const child = spawn(process.execPath, [FEW_ADDRESSES_FLAG, ...process.execArgv, ...process.argv.slice(1)], {
    stdio: 'inherit',
    detached: true,
  });
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
  for (const signal of signals) process.on(signal, () => child.kill(signal));
  await new Promise(() =>
    child.on('exit', (code, signal) => {
      for (const each of signals) process.removeAllListeners(each);
      if (signal) process.kill(process.pid, signal);
      else process.exit(code);
    }),
  );
}
