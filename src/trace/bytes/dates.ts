const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');

const TIME = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d(?:[.,]\d+)?))? ?(?<half>[ap]m)?`;
const ZONE = String.raw` ?(?:z|utc|gmt)?(?<zone>[+-]\d\d(?::?\d\d)?)?`;
const WEEKDAY = '(?:[a-z]{3},? )?';

/** Day and month as two numbers before the year are left out: they would be a guess. */
const FORMS = [
  String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)(?:[t _]${TIME}${ZONE})?`,
  String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)t(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d(?:[.,]\d+)?)${ZONE}`,
  String.raw`${WEEKDAY}(?<day>\d\d?)[-/ ](?<month>[a-z]{3})[-/ ](?<year>\d{4})[: ]${TIME}${ZONE}`,
  String.raw`${WEEKDAY}(?<month>[a-z]{3}) +(?<day>\d\d?) ${TIME}${ZONE}(?: (?<year>\d{4}))?`,
  TIME,
].map((form) => new RegExp(String.raw`^\[?${form}\]?$`, 'i'));

export interface ParsedDate {
  /** Since 1970, or since midnight. */
  readonly seconds: number;
  readonly isTimeOfDay: boolean;
}

/** Reads ISO 8601 and the dates of logs. One with no zone is in UTC, and one with no year in a leap year. */
export function parseDate(text: string): ParsedDate | undefined {
  for (const form of FORMS) {
    const parts = form.exec(text)?.groups;
    if (!parts) continue;
    const { year = '2000', month, day, hour = '0', minute = '0', second = '0', half, zone } = parts;
    const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
    const clock = 3600 * hours + 60 * Number(minute) + Number(second.replace(',', '.'));
    if (hours > 24 || Number(minute) > 59 || Number.parseInt(second, 10) > 60) return undefined;
    if (day === undefined) return { seconds: clock, isTimeOfDay: true };
    const monthIndex = /\d/.test(month) ? Number(month) - 1 : MONTHS.indexOf(month.toLowerCase());
    const midnight = new Date(Date.UTC(Number(year), monthIndex, Number(day)));
    if (midnight.getUTCMonth() !== monthIndex) return undefined;
    const ahead = zone
      ? Number(`${zone[0]}1`) * (3600 * Number(zone.slice(1, 3)) + 60 * Number(zone.slice(3).replace(':', '')))
      : 0;
    return { seconds: midnight.getTime() / 1000 + clock - ahead, isTimeOfDay: false };
  }
  return undefined;
}
