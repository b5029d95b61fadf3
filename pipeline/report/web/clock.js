// Times in the shop's zone, whatever the reader's is. A minute counts from the plan's start.
const DAY = 1440, WEEK = 7 * DAY;
const CHART = DATA.gantt;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

const SHOP_CLOCK = (() => {
  const style = Object.fromEntries(["year", "month", "day", "hour", "minute"].map((part) => [part, "numeric"]));
  try {
    return new Intl.DateTimeFormat("en-GB", { ...style, hourCycle: "h23", timeZone: DATA.zone });
  } catch {
    return null; // no dates, or a zone that this browser does not know
  }
})();
const DATED = CHART.start != null && SHOP_CLOCK != null;

// The shop's clock, as minutes since 1970. Without dates it is the plan's minute.
function wall(minute) {
  if (!DATED) return minute;
  const parts = SHOP_CLOCK.formatToParts(1000 * CHART.start + Math.round(60000 * minute));
  const read = Object.fromEntries(parts.map(({ type, value }) => [type, Number(value)]));
  return Date.UTC(read.year, read.month - 1, read.day, read.hour, read.minute) / 60000;
}

// The clocks may change on the way, so the first guess is corrected.
function minuteAt(wallMinute) {
  const guess = wallMinute - wall(0);
  return guess + wallMinute - wall(guess);
}

const nowMinute = () => (DATED ? (Date.now() / 1000 - CHART.start) / 60 : NaN);
const wallTime = (wallMinute) => new Date(60000 * wallMinute).toISOString().slice(11, 16);
function wallDay(wallMinute) {
  const date = new Date(60000 * wallMinute);
  return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

const timeOf = (minute) => (DATED ? wallTime(wall(minute)) : `minute ${WORDING.number(minute)}`);
const momentOf = (minute) => (DATED ? `${wallDay(wall(minute))} ${timeOf(minute)}` : timeOf(minute));
function spanOf(start, end) {
  if (end <= start) return momentOf(start);
  if (!DATED) return `${timeOf(start)}–${WORDING.number(end)}`;
  return `${momentOf(start)}–${wallDay(wall(start)) === wallDay(wall(end)) ? timeOf(end) : momentOf(end)}`;
}

const TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, DAY, 2 * DAY, WEEK];
const FIRST_MONDAY = 4 * DAY; // of 1970

// Pairs of a minute and its label, at least `least` minutes apart.
function ticks(from, to, least) {
  const step = TICK_MINUTES.find((minutes) => minutes >= least) ?? WEEK * Math.ceil(least / WEEK);
  const base = DATED ? FIRST_MONDAY : 0, found = [];
  for (let at = base + step * Math.floor((wall(from) - base) / step), last = wall(to); at <= last; at += step) {
    const minute = minuteAt(at);
    if (!DATED) found.push([at, WORDING.minutes(at)]);
    else if (wall(minute) === at) found.push([minute, at % DAY ? wallTime(at) : wallDay(at)]);
  }
  return found;
}
