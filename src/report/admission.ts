import type { Advice } from '../analyse/advice/advise.js';
import type { AdmissionRule } from '../analyse/tiers/admission-advice.js';
import { count, percent } from './table.js';
import { share, systemName } from './warm.js';

/** The lines for nginx's `http` block and for a location, which store nothing over a cap such as 29,999 bytes. */
export function nginxSizeRule(max: number): [map: string, rule: string] {
  const [lead, ...rest] = String(max + 1);
  const pattern = `~^([${lead}-9][0-9]{${rest.length}}|[0-9]{${rest.length + 2},})$`;
  return [`map $upstream_http_content_length $too_large { "${pattern}" 1; }`, 'proxy_no_cache $too_large;'];
}

/** How a system is told to store at the second request, and to cap sizes, if it can be. */
interface Settings {
  second?: string;
  cap?(max: number): string;
}

const SETTINGS: Record<string, Settings> = {
  nginx: {
    second: 'proxy_cache_min_uses 2;',
    cap: (max) => `${nginxSizeRule(max).join(' in http, and ')} beside proxy_cache`,
  },
  varnish: {
    cap: (max) =>
      `in vcl_backend_response, with import std: if (std.integer(beresp.http.Content-Length, 0) > ${max}) { set beresp.uncacheable = true; }`,
  },
  squid: { cap: (max) => `maximum_object_size ${max} bytes` },
};

function ruleText({ admit, max }: AdmissionRule): string {
  const cap = max === undefined ? '' : `nothing of ${count(max + 1)} bytes or more`;
  return admit > 1 ? `only at the second request${cap && `, and ${cap}`}` : cap;
}

function writesText({ writtenShare }: AdmissionRule): string {
  if (writtenShare > 0.95) return 'writes would not fall';
  if (writtenShare === 0) return 'next to nothing would be written';
  const times = Number((1 / writtenShare).toPrecision(2));
  return writtenShare > 0.5 ? `writes would fall by ${percent(1 - writtenShare)}` : `writes would fall ${times}-fold`;
}

/** Where the system is not known, nginx serves as the example for objects. */
function settingSentences({ admit, max }: AdmissionRule, { system, objects }: Advice): string[] {
  const name = system?.name ?? (objects ? 'nginx' : undefined);
  if (name === undefined) return [];
  const { second, cap } = Object.hasOwn(SETTINGS, name) ? SETTINGS[name] : ({} as Settings);
  const told = (what: string, setting: string | undefined): string =>
    setting
      ? `For ${what}, in ${systemName(name)}: ${setting}`
      : `lpca knows no setting of ${systemName(name)} for ${what}; the code that fills the cache can do it.`;
  return [
    ...(admit > 1 ? [told('the second request', second)] : []),
    ...(max === undefined ? [] : [told('the cap', cap?.(max))]),
  ];
}

/** Each rule that pays, with its setting. */
export function admissionSentences(advice: Advice): string[] {
  const { admission, objective, current, currentMissRatio, warm } = advice;
  const [what, others] = objective === 'bytes' ? ['bytes', 'accesses'] : ['accesses', 'bytes'];
  const about = admission?.method === 'exact' && !warm ? '' : 'about ';
  const sentences = (admission?.rules ?? []).flatMap((rule) => {
    if (!rule.pays) return [];
    const changes = [rule.missChange, rule.byteMissChange];
    const [own, other] = objective === 'bytes' ? changes.reverse() : changes;
    const missRatio = Math.max(advice.floor, currentMissRatio + own);
    const outcome = `${about}${share(missRatio)} of ${what} would miss, against ${share(currentMissRatio)}`;
    const price = other >= 0.005 ? `; but ${percent(other)} more of all ${others} would miss` : '';
    return [
      `If ${current} stored ${ruleText(rule)}, ${outcome}, and ${writesText(rule)}${price}.`,
      ...settingSentences(rule, advice),
    ];
  });
  return [...new Set(sentences)];
}
