// What generated code shares with the host. `src/machine/layout.rs` declares the same structures.
#pragma once

struct Context;

// What a non-null `funcref` points to.
struct Function {
  const u8* code;
  Context* context;
  u8* memory;
  u64 type;
};

struct Table {
  const Function* const* elements;
  u64 size;
};

// One for each store.
struct Machine {
  // The innermost entry's registers, by which a trap leaves.
  void* registers;
  // Nonzero once something has gone wrong.
  u64 trap;
  void (*call_host)(Machine*, const Function* callee, Context* caller, u8* frame);
  // A host function's arguments and result.
  u64 integers[INT_ARGUMENTS];
  f64 floats[FLOAT_ARGUMENTS];
};

// One for each instance. Its globals, tables, types and functions follow it, a word each.
struct Context {
  const u8* stack_limit;
  u8* memory;
  const u64* memory_size;
  Machine* machine;
};

extern "C" void* memmove(void*, const void*, __SIZE_TYPE__);
extern "C" void* memset(void*, int, __SIZE_TYPE__);
