// Runs a list of trials in the worker: the reference, and then the stencil if there is one.
// `trial.rs` writes the request and reads the reply. It needs no C library and no system.

static const u64* request;
static u64* reply;

static u64 take() { return *request++; }

static List take_list() {
  List list = {request + 1, *request};
  request = list.end();
  return list;
}

static void give(u64 word) { *reply++ = word; }

static void give(const void* words, u64 count) {
  for (u64 i = 0; i < count; i++) give(((const u64*)words)[i]);
}

// Scratch memory is zero between trials, and is searched for changes a block at a time.
constexpr u64 BLOCK = 64, WORDS = REGION_SIZE / 8;

// What the reference left in scratch memory, and which of its blocks are not zero.
static u64 expected[REGIONS][WORDS];
static bool is_expected[REGIONS][WORDS / BLOCK];

static u64* region(u64 index) { return (u64*)(FIRST_REGION + index * REGION_STRIDE); }

static bool is_zero(const u64* block) {
  u64 any = 0;
#pragma clang loop unroll(full)
  for (u64 i = 0; i < BLOCK; i++) any |= block[i];
  return any == 0;
}

// Zeroes scratch memory, and with `keep` makes what it held the expectation.
static void clear_scratch(bool keep) {
  for (u64 r = 0; r < REGIONS; r++)
    for (u64 start = 0; start < WORDS; start += BLOCK) {
      u64* block = region(r) + start;
      if (is_zero(block)) continue;
      is_expected[r][start / BLOCK] = keep;
      for (u64 i = 0; i < BLOCK; i++) {
        if (keep) expected[r][start + i] = block[i];
        block[i] = 0;
      }
    }
}

// Gives each word that differs, between its neighbours. Then zeroes both memories.
static void give_differences() {
  u64& count = *reply++ = 0;
  for (u64 r = 0; r < REGIONS; r++) {
    u64* sides[] = {expected[r], region(r)};
    for (u64 block = 0; block < WORDS / BLOCK; block++) {
      if (!(is_expected[r][block] |= !is_zero(sides[1] + block * BLOCK))) continue;
      for (u64 i = block * BLOCK; i < (block + 1) * BLOCK; i++) {
        if (sides[0][i] == sides[1][i] || count == MOST_DIFFERENCES) continue;
        count++;
        give((u64)&sides[1][i]);
        for (u64* side : sides)
          for (u64 near = i - 1; near != i + 2; near++) give(near < WORDS ? side[near] : 0);
      }
    }
    for (u64 block = 0; block < WORDS / BLOCK; block++) {
      if (!is_expected[r][block]) continue;
      is_expected[r][block] = false;
      for (u64 i = block * BLOCK; i < (block + 1) * BLOCK; i++) sides[0][i] = sides[1][i] = 0;
    }
  }
}

// `memory` holds pairs of an address and a word.
static void fill_scratch(List memory) {
  for (u64 i = 0; i < memory.count; i += 2) *(u64*)memory.words[i] = memory.words[i + 1];
}

static void load_registers(u64* registers, const u64* values) {
  for (u64 i = 0; i < INTEGERS; i++) registers[i] = values[i];
  for (u64 i = 0; i < FLOATS; i++) registers[32 + i] = values[INTEGERS + i];
}

static void give_registers(const u64* registers) {
  give(registers, INTEGERS);
  give(registers + 32, FLOATS);
}

static u64 entry;

static void enter() { ((void(__MV_STENCIL_ABI*)(u64))entry)(REGISTERS); }

static void run_reference(u64 reference, List slots) {
  load_registers(__mv_now.__registers, slots.words);
  u64 holes = slots.count - INTEGERS - FLOATS;
  for (u64 i = 0; i < holes; i++) __mv_now.__holes[i] = slots.words[INTEGERS + FLOATS + i];
  for (u64& mask : __mv_now.__read) mask = 0;
  for (u64& mask : __mv_now.__set) mask = 0;
  watch.event_count = watch.supplied_count = 0;
  watch.is_misaligned = watch.has_touched_scratch = false;
  watch.status = Left;
  watch.is_on = true;
  __mv_attempt((void (*)())reference);
  watch.is_on = false;

  give(watch.status);
  give(watch.exit);
  give(watch.address);
  give(__mv_now.__read, 4);
  give(__mv_now.__set, 2);
  give_registers(__mv_now.__registers);
  give(__mv_now.__holes, holes);
  give(watch.event_count);
  give(watch.events, 5 * watch.event_count);
  give(watch.supplied_count);
  give(watch.supplied, 3 * watch.supplied_count);
}

static void run_stencil(List slots) {
  volatile u32& stop = *(u32*)(REGISTERS + STOP_OFFSET);
  stop = NO_STOP;
  load_registers((u64*)REGISTERS, slots.words);
  watch.status = Left;
  __mv_attempt(enter);
  give(watch.status);
  give(stop);
  give_registers((u64*)REGISTERS);
  give_differences();
}

extern "C" __MV_STENCIL_ABI void __mv_run_trials() {
  request = (const u64*)REQUEST;
  reply = (u64*)REPLY + 4;
  image_start = take();
  image_size = take();
  u64 reference = take(), fuel = take(), enters_after = take();
  clear_scratch(false);
  for (u64 trials = take(); trials > 0; trials--) {
    entry = take();
    List slots = take_list(), memory = take_list();
    watch.supply = take_list();
    watch.tables = take_list();
    watch.destinations = take_list();
    watch.fuel = fuel;
    fill_scratch(memory);
    run_reference(reference, slots);
    bool enters = entry && watch.status == enters_after;
    if (entry || memory.count || watch.has_touched_scratch) clear_scratch(enters);
    give(enters);
    if (enters) {
      fill_scratch(memory);
      run_stencil(slots);
    }
  }
  ((u64*)REPLY)[0] = (u64)reply - REPLY;
  ((u64*)REPLY)[1] = __mv_attempt_stack;
}
