// Every atomic operation of the kernel, so that a test build can switch or stop threads before each one.
// All are sequentially consistent. A plain access to shared state says, where it stands, why it is safe.
import { beforeAtomic } from './host';

function step(address: u32): void {
  if (isDefined(SCHEDULED)) beforeAtomic(address);
}

export function load8(address: u32): u32 {
  inline.always(step(address));
  return atomic.load<u8>(address);
}

export function store8(address: u32, value: u32): void {
  inline.always(step(address));
  atomic.store<u8>(address, u8(value));
}

export function load32(address: u32): u32 {
  inline.always(step(address));
  return atomic.load<u32>(address);
}

export function store32(address: u32, value: u32): void {
  inline.always(step(address));
  atomic.store<u32>(address, value);
}

export function add32(address: u32, value: u32): u32 {
  inline.always(step(address));
  return atomic.add<u32>(address, value);
}

export function swap32(address: u32, value: u32): u32 {
  inline.always(step(address));
  return atomic.xchg<u32>(address, value);
}

export function cas32(address: u32, expected: u32, value: u32): u32 {
  inline.always(step(address));
  return atomic.cmpxchg<u32>(address, expected, value);
}

export function load64(address: u32): u64 {
  inline.always(step(address));
  return atomic.load<u64>(address);
}

export function store64(address: u32, value: u64): void {
  inline.always(step(address));
  atomic.store<u64>(address, value);
}

export function add64(address: u32, value: u64): u64 {
  inline.always(step(address));
  return atomic.add<u64>(address, value);
}

export function or64(address: u32, bits: u64): void {
  inline.always(step(address));
  atomic.or<u64>(address, bits);
}

export function clear64(address: u32, bits: u64): void {
  inline.always(step(address));
  atomic.and<u64>(address, ~bits);
}

export function cas64(address: u32, expected: u64, value: u64): u64 {
  inline.always(step(address));
  return atomic.cmpxchg<u64>(address, expected, value);
}

export function wake(address: u32): void {
  inline.always(step(address));
  atomic.notify(address);
}

export function high(word: u64): u32 {
  return u32(word >> 32);
}

export function join(upper: u32, lower: u32): u64 {
  return (u64(upper) << 32) | u64(lower);
}
