// The part of `@duckdb/node-api` that peers/duckdb.ts uses. The package is installed on demand, so `tsc` cannot count on it.

export class DuckDBInstance {
  static create(path?: string, options?: Record<string, string>): Promise<DuckDBInstance>;
  connect(): Promise<DuckDBConnection>;
}

export class DuckDBConnection {
  run(sql: string): Promise<unknown>;
}
