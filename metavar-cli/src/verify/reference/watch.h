// Watches a reference run, through the calls that clang's sanitizers put into it.
//
// A bad address, undefined behaviour and an endless loop are all caught before they happen, so they
// cost no signal and no process. What the reference compares and touches is logged, to guide the
// search for inputs.

struct Event { u64 kind, site, size, first, second; };
struct Supplied { u64 address, size, value; };

struct List {
  const u64* words;
  u64 count;
  const u64* begin() const { return words; }
  const u64* end() const { return words + count; }
};

static struct {
  bool is_on, is_misaligned, has_touched_scratch;
  Status status;
  u64 fuel, exit, address;
  // What the memory that is loaded first, second and so on turns out to hold.
  List supply;
  List tables, destinations;
  Event events[MOST_EVENTS];
  Supplied supplied[SUPPLY];
  u64 event_count, supplied_count;
} watch;

#define SITE ((u64)__builtin_return_address(0))

static bool within(u64 address, u64 size, u64 start, u64 length) {
  return size <= length && address - start <= length - size;
}

static bool in_scratch(u64 address, u64 size) {
  u64 offset = address - FIRST_REGION;
  return offset / REGION_STRIDE < REGIONS && within(offset % REGION_STRIDE, size, 0, REGION_SIZE);
}

static bool in_stack(u64 address, u64 size) {
  return within(address, size, __mv_attempt_stack - STACK_SIZE, STACK_SIZE);
}

// The bounds of the loaded objects, this one among them.
static u64 image_start, image_size;

[[noreturn]] static void end(Status status) {
  watch.status = status;
  __mv_abandon();
}

static void note(Event event) {
  if (watch.event_count < MOST_EVENTS - 1) watch.events[watch.event_count++] = event;
}

[[noreturn]] static void fault(Event event) {
  watch.events[watch.event_count++] = event;
  end(Faulted);
}

static void compare(u64 site, u64 size, u64 first, u64 second) {
  if (!watch.is_on || watch.event_count == MOST_EVENTS - 1) return;
  // A loop would crowd out all that follows it.
  u64 repeats = 0;
  for (u64 i = 0; i < watch.event_count; i++) repeats += watch.events[i].site == site;
  if (repeats < 2) note({Compare, site, size, first, second});
}

// Fills the start of what is about to be loaded, unless the reference has seen or set it. Either
// way the load uses up its words, so that each load has the same ones on every input.
static void supply(u64 address, u64 size) {
  bool is_fresh = watch.event_count < MOST_EVENTS - 1;
  for (u64 i = 0; i < watch.event_count && is_fresh; i++) {
    const Event& event = watch.events[i];
    is_fresh = event.kind == Compare || address >= event.first + event.size || event.first >= address + size;
  }
  for (u64 at = 0; at < size && at < 32 && watch.supplied_count < watch.supply.count; at += 8) {
    u64 bytes = !is_fresh ? 0 : size - at < 8 ? size - at : 8;
    Supplied word = {address + at, bytes, watch.supply.words[watch.supplied_count]};
    for (u64 i = 0; i < bytes; i++) ((u8*)word.address)[i] = word.value >> 8 * i;
    watch.supplied[watch.supplied_count++] = word;
  }
}

static void access(Kind kind, u64 site, u64 address, u64 size) {
  if (!watch.is_on || size == 0) return;
  Event event = {kind, site, size, address, 0};
  if (watch.is_misaligned) fault(event);
  if (in_scratch(address, size)) {
    watch.has_touched_scratch = true;
    if (kind == Load) supply(address, size);
    return note(event);
  }
  if (in_stack(address, size) || within(address, size, (u64)&__mv_now, sizeof __mv_now)) return;
  if (kind == Load) {
    if (within(address, size, image_start, image_size)) return;
    for (u64 table : watch.tables)
      if (within(address, size, table, TABLE_SIZE)) return;
  }
  fault(event);
}

extern "C" {
void __mv_trap() { end(Trapped); }
void __mv_reject() { end(Rejected); }
void __mv_undefined() { end(Undefined); }

void __mv_missing_import() {
  // Under `metavar run` there is no attempt to abandon.
  if (!__mv_attempt_stack) __builtin_trap();
  end(Called);
}

void __mv_need_scratch(const volatile void* pointer, u64 bytes) {
  if (!in_scratch((u64)pointer, bytes)) fault({Load, SITE, bytes, (u64)pointer, 0});
}

void __mv_leave(int exit, __mv_destination destination, u64 address) {
  if (watch.is_misaligned) end(Undefined);
  watch.exit = exit;
  watch.address = address;
  if (destination == __mv_nowhere) return;
  bool is_known = destination == __mv_registers && address == REGISTERS;
  for (u64 known : watch.destinations) is_known |= destination == __mv_code && address == known;
  if (!is_known) fault({destination == __mv_code ? Jump : Escape, (u64)exit, 8, address, 0});
}

void __sanitizer_cov_trace_pc() {
  if (watch.is_on && watch.fuel-- == 0) end(Endless);
}

void __sanitizer_cov_trace_pc_indir(u64 callee) {
  if (watch.is_on && !within(callee, 1, image_start, image_size)) end(Called);
}

#define TRACE(size, T)                                                                      \
  void __sanitizer_cov_trace_cmp##size(T a, T b) { compare(SITE, size, a, b); }             \
  void __sanitizer_cov_trace_const_cmp##size(T a, T b) { compare(SITE, size, a, b); }
TRACE(1, u8) TRACE(2, u16) TRACE(4, u32) TRACE(8, u64)

// `cases` holds their number, their width in bits, and their values. A few are logged, in turn.
void __sanitizer_cov_trace_switch(u64 value, const u64* cases) {
  for (u64 i = 0; i < cases[0] && i < 24; i++) {
    u64 index = (value + i) % cases[0];
    compare(SITE + (index << 40), (cases[1] + 7) / 8, value, cases[2 + index]);
  }
}

#define CHECK(size)                                                                         \
  void __asan_load##size##_noabort(u64 address) { access(Load, SITE, address, size); }      \
  void __asan_store##size##_noabort(u64 address) { access(Store, SITE, address, size); }
CHECK(1) CHECK(2) CHECK(4) CHECK(8) CHECK(16)
void __asan_loadN_noabort(u64 address, u64 size) { access(Load, SITE, address, size); }
void __asan_storeN_noabort(u64 address, u64 size) { access(Store, SITE, address, size); }

void __asan_handle_no_return() {}

static void overflow() {
  if (!OVERFLOW_WRAPS) end(Undefined);
}
void __ubsan_handle_add_overflow() { overflow(); }
void __ubsan_handle_sub_overflow() { overflow(); }
void __ubsan_handle_mul_overflow() { overflow(); }
void __ubsan_handle_negate_overflow() { overflow(); }
void __ubsan_handle_divrem_overflow() { end(Undefined); }
void __ubsan_handle_local_out_of_bounds() { end(Undefined); }
void __ubsan_handle_local_out_of_bounds_abort() { end(Undefined); }
void __ubsan_handle_alignment_assumption() { end(Undefined); }

struct TypeMismatch { const char* file; u32 line, column; const void* type; u8 log_alignment; };

// Virtual machines load scalars from anywhere, but an instruction for a vector may fault.
void __ubsan_handle_type_mismatch_v1(const TypeMismatch* check) {
  watch.is_misaligned |= check->log_alignment > 3;
}
}
