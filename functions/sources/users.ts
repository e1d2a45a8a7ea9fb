import { fieldOf, readJsonObject } from '../engine/fields/json.ts';
import { readNumber } from '../engine/fields/numbers.ts';
import { defineSource } from '../engine/source.ts';

/** A registration without its name, which is personal data. A field that is missing or unreadable is undefined. */
export interface Registration {
  readonly age: number | undefined;
  readonly sex: '男' | '女' | undefined;
  readonly birthplace: string | undefined;
  /** The provincial-level division that the birthplace starts with, by its full name. */
  readonly province: string | undefined;
}

const DIVISIONS = [
  ...['北京', '天津', '上海', '重庆'].map((name) => `${name}市`),
  ...'河北 山西 辽宁 吉林 黑龙江 江苏 浙江 安徽 福建 江西 山东 河南 湖北 湖南 广东 海南 四川 贵州 云南 陕西 甘肃 青海 台湾'
    .split(' ')
    .map((name) => `${name}省`),
  ...['内蒙古', '广西壮族', '西藏', '宁夏回族', '新疆维吾尔'].map((name) => `${name}自治区`),
  ...['香港', '澳门'].map((name) => `${name}特别行政区`),
];

/** Birthplaces often use a division's short name, which is its first two characters for all but these. */
const shortName = (division: string): string => /^(黑龙江|内蒙古)/.exec(division)?.[0] ?? division.slice(0, 2);

const textOf = (value: unknown): string | undefined =>
  typeof value === 'string' || typeof value === 'number' ? String(value).trim() : undefined;

/**
 * User registrations, as JSON objects with AGE, SEX and BPLACE.
 * @example
 * pipeline('provinces').from(users).keyBy((user) => user.province ?? 'unknown')
 *   .window(running('1m')).aggregate(count());
 */
export const users = defineSource<Registration>({
  name: 'users',
  encoding: 'gb18030',
  parse(text) {
    const fields = readJsonObject(text);
    const age = readNumber(textOf(fieldOf(fields, 'age')) ?? '');
    const sex = textOf(fieldOf(fields, 'sex'));
    const birthplace = textOf(fieldOf(fields, 'bplace'));
    return {
      age: age !== undefined && age >= 0 && age < 130 ? age : undefined,
      sex: sex === '男' || sex === '女' ? sex : undefined,
      birthplace,
      province: DIVISIONS.find((division) => birthplace?.startsWith(shortName(division))),
    };
  },
  recognizes: (text) => /"(AGE|SEX|BPLACE|RNAME)"\s*:/i.test(text),
});
