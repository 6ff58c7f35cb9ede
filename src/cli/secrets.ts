import { withoutPasswords } from '../base/errors.js';

let values: string[] = [];

/** For a command that reaches Redis: any argument may then be a password in the wrong place, so none is quoted back. */
export function keepPrivate(args: readonly string[]): void {
  values = args.flatMap((arg) => (arg.startsWith('--') ? arg.split(/=(.*)/s).slice(1, 2) : arg.replace(/^-./, '')));
}

export function redacted(message: string): string {
  const isPrivate = (text: string): boolean => values.some((value) => value.toLowerCase().includes(text.toLowerCase()));
  let shown = message.replace(/"(?:[^"\\]|\\.)*"/g, (quoted) =>
    isPrivate(quoted.slice(1).split(/["\\…]/)[0]) ? '"…"' : quoted,
  );
  for (const value of values.filter(Boolean))
    shown = shown.replaceAll(`'${value}'`, "'…'").replaceAll(`=${value}'`, "=…'");
  if (values.length > 0) shown = shown.replace(/(unknown option '-[^-]).+'/, "$1…'");
  return withoutPasswords(shown);
}
