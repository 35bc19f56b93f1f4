// Reads a path as jq spells it.

/** `.name`, `[0]`, `["name"]` or `."name"`. jq allows a dot before a bracket, and a `?` after any step. */
const STEP = /(?:\.?\[(?:(\d+)|("(?:[^"\\]|\\.)*"))\]|\.("(?:[^"\\]|\\.)*")|(?:^|\.)([^.[\]"?]+))\??/gy;

/** The names along the path, or nothing if it is not jq's or reads the same as plain names with dots between. */
export function jqSteps(path: string): string[] | undefined {
  const matches = [...path.matchAll(STEP)];
  if (matches.map(([text]) => text).join('') !== path) return undefined;
  try {
    const steps = matches.map(([, index, bracketed, quoted, name]) => index ?? name ?? JSON.parse(bracketed ?? quoted));
    return steps.join('.') === path ? undefined : steps;
  } catch {
    return undefined;
  }
}
