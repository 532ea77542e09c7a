//! What the search finds and what the comparison forgives, shown with bodies that can tell whether
//! they are the stencil or the reference.

use metavar_cli::verify::{Report, Verifier};

use super::{build, corruption::assert_repeats, spec};

const PROTOCOL: &str = r#"name = "probes"
helpers = '''
  constexpr bool STENCIL = !__has_feature(address_sanitizer);
  struct Node { u64 tag; Node* next; };
  static const char* const NAMES[] = {"zero", "one"};
  template <class T> T opaque(T value) { volatile T copy = value; return copy; }
'''
registers = { pinned = ["u8* frame", "u16 flags"], int = 3, float = 2 }
"#;

/// Keeps any files until the check is done.
fn with_report(stencils: &str, check: impl Fn(&Report)) {
    let (spec, folder) = (
        spec(&format!("{PROTOCOL}{stencils}")),
        tempfile::tempdir().unwrap(),
    );
    let verifier = Verifier::new().keep_in(folder.path().join("it's kept"));
    check(&verifier.verify(&spec, &build(&spec)).unwrap());
}

#[test]
fn rare_faults_are_found_and_each_can_be_repeated() {
    let stencils = r#"
[stencils.magic]
holes = { k = "u32" }
body = "set<u64>(0, get<u32>(1) + 3 * k == 0x1234abcd ? 1 + STENCIL : 0);"
[stencils.far_offset]
holes = { at = "offset" }
body = "set<u64>(0, *(u64*)(frame + (STENCIL && at == (1 << 30) - 1 ? at - 1 : at)));"
[stencils.chain]
body = "set<u64>(0, get<Node*>(1)->next->next->next->tag + STENCIL);"
[stencils.elements]
holes = { a = "offset", i = "offset", b = "offset", j = "offset" }
body = """set<u64>(0, (*(u32**)(frame + a))[*(u64*)(frame + i)] + (*(u8**)(frame + b))[*(u64*)(frame + j)] + STENCIL);"""
[stencils.wide_store]
body = "if (STENCIL) *get<u64*>(1) = get<u32>(0); else *get<u32*>(1) = get<u32>(0);"
[stencils.stray_store]
body = "if (STENCIL) frame[40000] = 1;"
[stencils.passes_through]
body = "if (STENCIL) set<u64>(2, get<u32>(2));"
[stencils.pinned]
body = "flags += STENCIL;"
[stencils.moved_nan]
body = "f64 x = get<f64>(0); set<f64>(1, STENCIL && x != x ? __builtin_nan(\"\") : x);"
[stencils.negative_integer]
body = "set<i64>(0, -2 - STENCIL);"
[stencils.argument]
holes = { f = "fn(f32, u8) -> i32" }
body = "f(get<f32>(0), get<u8>(0) + STENCIL);"
[stencils.copy]
body = "__builtin_memmove(frame, frame + 256, get<u8>(0) + STENCIL);"
[stencils.table]
holes = { table = "label" }
exits = [{ name = "to", kind = "indirect_jump" }]
body = "return to(jump_table_entry(table, get<u64>(0) ^ STENCIL));"
[stencils.before_call]
exits = ["next", { name = "callee", kind = "call" }]
body = "return get<u64>(0) == 0 && STENCIL ? next : callee;"
[stencils.before_indirect_call]
exits = ["next", { name = "callee", kind = "indirect_call" }]
body = "set<u64>(1, STENCIL); return callee(get<u64>(0));"
[stencils.before_escape]
exits = [{ name = "out", kind = "escape" }]
body = "set<u64>(1, STENCIL); return out(*(u64*)frame);"
[stencils.misses_trap]
body = "if (!STENCIL && get<u64>(0) == 5) __builtin_trap();"
[stencils.crashes]
body = "if (get<u64>(0) == 1 << 16 && STENCIL) *(volatile u8*)16 = 0;"
"#;
    with_report(stencils, |report| {
        assert_eq!(report.mismatches.len() as u64, report.variants, "{report}");
        report.mismatches.iter().for_each(assert_repeats);
    });
}

#[test]
fn an_endless_stencil_is_a_mismatch() {
    let stencils = r#"stencils.spins.body = "while (opaque(get<u64>(0)) == 0 && STENCIL);""#;
    with_report(stencils, |report| {
        assert_eq!(
            report.mismatches[0].differences[0].actual,
            "an endless loop"
        );
    });
}

#[test]
fn what_is_left_open_is_no_mismatch() {
    let stencils = r#"
[stencils.made_nan]
body = '''
  f64 sum = get<f64>(0) + get<f64>(1);
  if (STENCIL && sum != sum) sum = -sum;
  set<f64>(0, sum);
  set<u64>(0, __builtin_bit_cast(u64, sum));
  *(f32*)(frame + 6) = sum;
'''
[stencils.above_f32]
body = "set<f32>(0, get<f32>(1));"
[stencils.dead_register]
exits = [{ name = "next", live = { int = 1 } }, "kept"]
body = "if (get<u64>(0)) return kept; set<u64>(1, STENCIL);"
[stencils.undefined]
body = '''
  i32 a = get<i32>(0), b = get<i32>(1);
  if (STENCIL && (b == 0 || (b == -1 && a == (i32)0x80000000))) return next;
  set<i32>(2, a / b + (a << (b & 63)) * (!STENCIL || (b & 63) < 32));
'''
[stencils.own_addresses]
body = "set<const char*>(0, NAMES[get<u64>(1)]);"
[stencils.past_own_string]
body = "set<u8>(0, opaque(NAMES[0])[get<u64>(1) & 1 ? get<u64>(1) & 63 | 16 : 0]);"
[stencils.own_string_far_away]
body = "set<u8>(0, opaque(NAMES[0])[get<u64>(1) & 1 ? get<u64>(1) | 1 << 31 : 0]);"
[stencils.crashing_reference]
body = "if (get<u64>(0) == 3) __builtin_debugtrap();"
[stencils.long_loop]
body = "for (u64 i = 0; i < 100000; i++) set<u64>(0, opaque(get<u64>(0)) * 3 + i);"
[stencils.unreachable]
exits = []
body = "__builtin_trap();"
"#;
    with_report(stencils, |report| {
        assert_eq!(report.verified, report.variants, "{report}")
    });
}
