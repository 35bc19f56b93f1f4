// The part of `chdb` that peers/clickhouse.ts uses. The package is installed on demand, so `tsc` cannot count on it.

export function query(sql: string, format?: string): string;
