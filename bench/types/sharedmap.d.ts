// The part of `sharedmap` that trials/calls.ts uses. The package's own declarations lack its default export.

export default class SharedMap {
  constructor(maxSize: number, keySize: number, objSize: number);
  get length(): number;
  get(key: string): string | undefined;
  set(key: string, value: string | number): void;
}
