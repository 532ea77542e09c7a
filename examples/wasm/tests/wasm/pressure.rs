//! Random programs aimed at the register allocator, which `wasm-smith` seldom strains: they have
//! more locals than registers, deep expressions that set the locals that they read, loops that run
//! and are left in every way, and calls with more arguments than registers.

use fastrand::Rng;
use metavar_wasm::text;

use crate::oracle::{self, Tally};

const TYPES: [&str; 4] = ["i32", "i64", "f32", "f64"];
const LOCALS: usize = 12;
const MAX_LOOP_DEPTH: usize = 3;
/// The parameters of the function that all others call, as positions in `TYPES`.
const PARAMS: [usize; 19] = [0, 3, 1, 0, 2, 3, 3, 1, 0, 2, 0, 3, 3, 1, 2, 0, 3, 3, 1];
/// Those of a function whose arguments all pass in integer registers.
const FEW_PARAMS: [usize; 6] = [0, 1, 0, 0, 1, 0];

struct Generator<'a> {
    random: &'a mut Rng,
    /// The enclosing blocks that carry no value, by name.
    blocks: Vec<usize>,
    names: usize,
    loop_depth: usize,
    may_call: bool,
    /// How many locals of each type are in use.
    locals: usize,
}

impl Generator<'_> {
    fn pick<'a>(&mut self, choices: &'a str) -> &'a str {
        let choices = Vec::from_iter(choices.split(' '));
        choices[self.random.usize(..choices.len())]
    }

    fn local(&mut self, ty: usize) -> String {
        format!("${}_{}", TYPES[ty], self.random.usize(..self.locals))
    }

    fn address(&mut self, depth: u32) -> String {
        let offset = self.pick("0 8 127 128 300 5000");
        match self.random.u8(..4) {
            0 => format!("offset={offset} (i32.const {})", self.random.u8(..)),
            _ => format!(
                "offset={offset} (i32.and {} (i32.const 255))",
                self.value(0, depth)
            ),
        }
    }

    fn condition(&mut self, depth: u32) -> String {
        let ty = self.random.usize(..4);
        match self.random.u8(..6) {
            0 => format!("(i32.eqz {})", self.condition(depth)),
            1 => format!(
                "(i32.and {} (i32.const {}))",
                self.value(0, depth),
                self.pick("1 6 256 -2")
            ),
            2 => format!("({}.eqz {})", TYPES[ty % 2], self.value(ty % 2, depth)),
            _ => {
                let relation = self.pick(if ty < 2 {
                    "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u"
                } else {
                    "eq ne lt gt le ge"
                });
                format!(
                    "({}.{relation} {} {})",
                    TYPES[ty],
                    self.value(ty, depth),
                    self.value(ty, depth)
                )
            }
        }
    }

    fn value(&mut self, ty: usize, depth: u32) -> String {
        let (name, is_integer) = (TYPES[ty], ty < 2);
        let Some(depth) = depth.checked_sub(self.random.u32(1..=2)) else {
            return match self.random.u8(..4) {
                0 if ty == 1 && self.random.bool() => {
                    format!("(i64.const {})", self.random.i64(..))
                }
                0 => format!(
                    "({name}.const {})",
                    self.pick("0 1 -1 3 127 128 -129 4096 2147483647 -2147483648")
                ),
                _ => format!("(local.get {})", self.local(ty)),
            };
        };
        match self.random.u8(..22) {
            12 | 13 if ty == 0 => self.scaled_sum(depth),
            14 if is_integer => self.extremum(ty),
            15 if is_integer && self.may_call => {
                let arguments = FEW_PARAMS.map(|ty| self.value(ty, depth.min(2))).concat();
                format!("(call $few_{name} {arguments})")
            }
            0 | 1 => format!("(local.tee {} {})", self.local(ty), self.value(ty, depth)),
            2 => format!(
                "(select {} {} {})",
                self.value(ty, depth),
                self.value(ty, depth),
                self.condition(depth)
            ),
            3 if ty == 0 => self.condition(depth),
            4 if is_integer => format!(
                "({name}.{} {})",
                self.pick("load load8_s load8_u load16_s load16_u"),
                self.address(depth)
            ),
            4 => format!(
                "({name}.load (i32.const {}))",
                8192 * ty + 8 * self.random.usize(..4)
            ),
            5 => {
                let from = (ty + self.random.usize(1..4)) % 4;
                let sign = self.pick("s u");
                let conversion = match (ty, from) {
                    (0, 1) => "wrap_i64".into(),
                    (1, 0) => format!("extend_i32_{sign}"),
                    (0 | 1, _) => format!("trunc_sat_{}_{sign}", TYPES[from]),
                    (2, 3) => "demote_f64".into(),
                    (3, 2) => "promote_f32".into(),
                    _ => format!("convert_{}_{sign}", TYPES[from]),
                };
                format!("({name}.{conversion} {})", self.value(from, depth))
            }
            6 => {
                let op = self.pick(if is_integer {
                    "clz ctz popcnt extend8_s"
                } else {
                    "neg abs floor nearest"
                });
                format!("({name}.{op} {})", self.value(ty, depth))
            }
            7 if is_integer => {
                let (op, left, right) = (
                    self.pick("div_u rem_u rem_s"),
                    self.value(ty, depth),
                    self.value(ty, depth),
                );
                format!("({name}.{op} {left} ({name}.or {right} ({name}.const 1)))")
            }
            8 => {
                let (condition, yes, no) = (
                    self.condition(depth),
                    self.value(ty, depth),
                    self.value(ty, depth),
                );
                format!("(if (result {name}) {condition} (then {yes}) (else {no}))")
            }
            9 => {
                let (below, carried, condition) = (
                    self.value(ty, depth),
                    self.value(ty, depth),
                    self.condition(depth),
                );
                format!(
                    "(block (result {name}) ({name}.sub {below} (br_if 0 {carried} {condition})))"
                )
            }
            10 if self.may_call => {
                let arguments = PARAMS.map(|ty| self.value(ty, depth.min(2))).concat();
                match self.random.bool() {
                    true => format!("(call $mix_{name} {arguments})"),
                    false => {
                        format!("(call_indirect (type $mix_{name}) {arguments} (i32.const {ty}))")
                    }
                }
            }
            // Nested to the right, so that every left operand waits on the stack.
            11 => (0..self.random.usize(..30)).fold(self.value(ty, depth), |right, _| {
                format!(
                    "({name}.{} {} {right})",
                    self.pick("add sub"),
                    self.value(ty, 2.min(depth))
                )
            }),
            _ => {
                let op = self.pick(if is_integer {
                    "add add sub mul and or xor shl shr_s shr_u rotl rotr"
                } else {
                    "add sub mul div min max"
                });
                format!(
                    "({name}.{op} {} {})",
                    self.value(ty, depth),
                    self.value(ty, depth)
                )
            }
        }
    }

    /// The address of an array's element.
    fn scaled_sum(&mut self, depth: u32) -> String {
        let (index, shift) = (self.value(0, depth), self.pick("0 1 2 3 4 34"));
        let scaled = format!("(i32.shl {index} (i32.const {shift}))");
        let mut terms = [scaled, self.value(0, depth.min(2))];
        self.random.shuffle(&mut terms);
        format!("(i32.add {})", terms.concat())
    }

    /// A choice that is most often between the two values compared.
    fn extremum(&mut self, ty: usize) -> String {
        let leaves = [(); 3].map(|()| self.value(ty, 0));
        let relation = self.pick("eq lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u");
        let [first, second] = self
            .random
            .choice([[0, 1], [1, 0], [0, 1], [1, 0], [0, 2]])
            .unwrap();
        let (choices, compared) = (
            leaves[first].clone() + &leaves[second],
            leaves[..2].concat(),
        );
        format!("(select {choices} ({}.{relation} {compared}))", TYPES[ty])
    }

    fn statements(&mut self, depth: u32) -> String {
        (0..self.random.usize(1..6))
            .map(|_| self.statement(depth))
            .collect()
    }

    fn target(&mut self) -> String {
        format!(
            "$block{}",
            self.blocks[self.random.usize(..self.blocks.len())]
        )
    }

    fn block(&mut self, depth: u32) -> String {
        self.names += 1;
        self.blocks.push(self.names);
        let body = self.statements(depth);
        format!("(block $block{} {body})", self.blocks.pop().unwrap())
    }

    fn statement(&mut self, depth: u32) -> String {
        let ty = self.random.usize(..4);
        match self.random.u8(if depth == 0 { 5 } else { 0 }..16) {
            0 => self.block(depth - 1),
            1 => format!(
                "(if {} (then {}))",
                self.condition(2),
                self.statements(depth - 1)
            ),
            2 => format!(
                "(if {} (then {}) (else {}))",
                self.condition(2),
                self.block(depth - 1),
                self.block(depth - 1)
            ),
            3 | 4 if self.loop_depth < MAX_LOOP_DEPTH => {
                let (counter, may_call) = (format!("$count{}", self.loop_depth), self.may_call);
                self.loop_depth += 1;
                self.may_call &= self.random.u8(..4) == 0;
                let body = self.block(depth - 1);
                (self.loop_depth, self.may_call) = (self.loop_depth - 1, may_call);
                let left =
                    format!("(local.tee {counter} (i32.sub (local.get {counter}) (i32.const 1)))");
                let repeat = match self.random.bool() {
                    true => format!("(br_if 0 {left})"),
                    false => format!("(br_if 1 (i32.eqz {left})) (br 0)"),
                };
                format!("(local.set {counter} (i32.const 3)) (block (loop {body} {repeat}))")
            }
            5 => format!(
                "(br_if {} (i32.and {} {}))",
                self.target(),
                self.condition(2),
                self.condition(0)
            ),
            6 => {
                let (first, second, index) = (self.target(), self.target(), self.value(0, 2));
                format!(
                    "(block (br_table 0 {first} 0 {second} 0 (i32.and {index} (i32.const 15))))"
                )
            }
            7 if ty < 2 => format!(
                "({}.{} {} {})",
                TYPES[ty],
                self.pick("store store8 store16"),
                self.address(2),
                self.value(ty, 3)
            ),
            7 => format!(
                "({}.store (i32.const {}) {})",
                TYPES[ty],
                8192 * ty + 8 * self.random.usize(..4),
                self.value(ty, 3)
            ),
            8 => format!(
                "(block (br_if 0 {}) (br_if {} {}))",
                self.condition(1),
                self.target(),
                self.condition(1)
            ),
            _ => format!("(local.set {} {})", self.local(ty), self.value(ty, 4)),
        }
    }
}

/// A value's bits, with every NaN made alike.
fn bits(ty: usize, local: &str) -> String {
    let (name, value) = (TYPES[ty], format!("(local.get {local})"));
    let number = format!("(select {value} ({name}.const 7) ({name}.eq {value} {value}))");
    match ty {
        0 => format!("(i64.extend_i32_u {value})"),
        1 => value,
        2 => format!("(i64.extend_i32_u (i32.reinterpret_f32 {number}))"),
        _ => format!("(i64.reinterpret_f64 {number})"),
    }
}

fn digest(values: impl Iterator<Item = String>) -> String {
    values.fold("(i64.const 0)".into(), |sum, value| {
        format!("{sum} (i64.const 31) i64.mul {value} i64.add")
    })
}

fn module(random: &mut Rng) -> String {
    let locals = random.usize(2..=LOCALS);
    let mut generator = Generator {
        random,
        blocks: Vec::new(),
        names: 0,
        loop_depth: 0,
        may_call: true,
        locals,
    };
    let body: String = (0..3).map(|_| generator.block(3)).collect();
    let all = || {
        (0..LOCALS).flat_map(|index| (0..4).map(move |ty| (ty, format!("${}_{index}", TYPES[ty]))))
    };
    let params: String = all()
        .map(|(ty, name)| format!("(param {name} {})", TYPES[ty]))
        .collect();
    let counters: String = (0..MAX_LOOP_DEPTH)
        .map(|depth| format!("(local $count{depth} i32)"))
        .collect();
    let result = digest(all().map(|(ty, name)| bits(ty, &name)));

    let mix = |params: &[usize]| {
        digest(
            (0..)
                .zip(params)
                .map(|(index, &ty)| bits(ty, &index.to_string())),
        )
    };
    let (mixed, few) = (mix(&PARAMS), mix(&FEW_PARAMS));
    let few_params = FEW_PARAMS.map(|ty| TYPES[ty]).join(" ");
    let callees = TYPES.iter().zip(["i32.wrap_i64", "", "f32.convert_i64_s", "f64.convert_i64_s"]).map(|(name, convert)| {
        let params = PARAMS.map(|ty| TYPES[ty]).join(" ");
        format!("(type $mix_{name} (func (param {params}) (result {name}))) (func $mix_{name} (type $mix_{name}) {mixed} {convert})")
    });
    // Floats are stored where this does not look, since a NaN's bits are each engine's to choose.
    let memory = "(local.set $i32_0 (i32.const 5300))
        (loop (local.set $i64_0 (i64.add (i64.mul (local.get $i64_0) (i64.const 31)) (i64.load (local.get $i32_0))))
              (br_if 0 (i32.ge_s (local.tee $i32_0 (i32.sub (local.get $i32_0) (i32.const 4))) (i32.const 0))))
        (local.get $i64_0)";
    format!(
        r#"(module (memory 1) (table funcref (elem $mix_i32 $mix_i64 $mix_f32 $mix_f64)) {}
             (func $few_i32 (param {few_params}) (result i32) {few} i32.wrap_i64)
             (func $few_i64 (param {few_params}) (result i64) {few})
             (func (export "run") {params} (result i64 i64) {counters} {body} {result} {memory}))"#,
        String::from_iter(callees)
    )
}

#[test]
fn programs_under_register_pressure_agree() {
    let (mut tally, mut modules) = (Tally::default(), 0);
    oracle::for_seeds(0..60, |random| {
        oracle::compare(
            &text::encode(&module(random), None).unwrap(),
            random,
            &mut tally,
        );
        modules += 1;
    });
    println!("{tally:?}");
    assert!(tally.returns > modules && tally.traps == 0, "{tally:?}");
}
